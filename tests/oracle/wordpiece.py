"""The uncased BERT tokenizer, for text in alphabetic scripts with no control characters."""

import string
import unicodedata
from pathlib import Path


def split_words(text: str) -> list[str]:
    spaced = ""
    for character in unicodedata.normalize("NFD", text.lower()):
        category = unicodedata.category(character)
        if character in string.punctuation or category.startswith("P"):
            spaced += f" {character} "
        elif category != "Mn":
            spaced += character
    return spaced.split()


class WordPiece:
    def __init__(self, vocabulary: Path) -> None:
        pieces = vocabulary.read_text(encoding="utf-8").split("\n")
        self.ids = {piece: i for i, piece in enumerate(pieces)}

    def pieces(self, word: str) -> list[str]:
        found: list[str] = []
        while word:
            mark = "##" if found else ""
            end = next((n for n in range(len(word), 0, -1) if mark + word[:n] in self.ids), 0)
            if end == 0:
                return ["[UNK]"]
            found.append(mark + word[:end])
            word = word[end:]
        return found

    def encode(self, text: str) -> list[int]:
        pieces = [piece for word in split_words(text) for piece in self.pieces(word)]
        return [self.ids[piece] for piece in ("[CLS]", *pieces, "[SEP]")]

"""Small tokenizer.json files of every supported kind, trained on the texts that they are given."""

from collections import Counter
from itertools import pairwise
from typing import Any

Json = dict[str, Any]
MARK = "\u2581"
LLAMA3_PATTERN = (
    r"(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+|\p{N}{1,3}|"
    r" ?[^\s\p{L}\p{N}]+[\r\n]*|\s*[\r\n]+|\s+(?!\S)|\s+"
)
PRINTABLE = [*range(0x21, 0x7F), *range(0xA1, 0xAD), *range(0xAE, 0x100)]
BYTE_CHARACTERS = {byte: chr(byte) for byte in PRINTABLE} | {
    byte: chr(0x100 + i) for i, byte in enumerate(sorted(set(range(256)) - set(PRINTABLE)))
}

# The merges are learnt across words, so a word that is split in the wrong place gets other ids.
HARD_TEXTS = [
    "Hello, world! It's 12345 o'clock; WE'LL see, they've said.",
    "  two  spaces,\ttabs\t\tand\n\nlines \r\n end  ",
    "Café déjà vu: naïve İstanbul, 中文 and \U0001f600 !!\n?",
    "a<mask> b <mask>c <s>d</s> [SEP] e[MASK]f",
    "Covid-19 and COVID, covidity <url> x<url>",
    "no\u00a0break, soft\u00adhyphen, ½ ² ٣, \u2581mark",
    "aaaaaaa bbbb 'sx ''s 1a2b 3.14",
    " ",
    "x",
]
UNSEEN_TEXTS = ["Zürich ßß \u0416\u0416 €5 QQ", " the world's  end\n"]


def learn_merges(texts: list[str], count: int) -> list[tuple[str, str]]:
    words, merges = [list(text) for text in texts], []
    for _ in range(count):
        pairs = Counter(pair for word in words for pair in pairwise(word))
        best = max(pairs, key=lambda pair: (pairs[pair], -len("".join(pair))))
        merges.append(best)
        for word in words:
            for i in range(len(word)):
                if tuple(word[i : i + 2]) == best:
                    word[i : i + 2] = ["".join(best)]
    return merges


def numbered(tokens: list[str]) -> dict[str, int]:
    return {token: i for i, token in enumerate(dict.fromkeys(tokens))}


def bpe(first: list[str], texts: list[str], count: int, **settings: object) -> Json:
    merges = learn_merges(texts, count)
    vocabulary = numbered([*first, *sorted(set("".join(texts))), *map("".join, merges)])
    return {"type": "BPE", "vocab": vocabulary, "merges": merges} | settings


def added(model: Json, *contents: str, **settings: bool) -> list[Json]:
    flags = dict.fromkeys(("single_word", "lstrip", "rstrip", "normalized"), False)
    return [
        {"id": model["vocab"][content], "content": content, "special": True} | flags | settings
        for content in contents
    ]


def template(model: Json, single: str, pair: str) -> Json:
    """Items are written as in `tokenizers`: "<s> $A", and "$B:1" for type 1."""

    def item(word: str) -> Json:
        name, _, kind = word.partition(":")
        fields = {"id": name.lstrip("$"), "type_id": int(kind or 0)}
        return {"Sequence" if name.startswith("$") else "SpecialToken": fields}

    names = [word for word in single.split() if not word.startswith("$")]
    return {
        "type": "TemplateProcessing",
        "single": [item(word) for word in single.split()],
        "pair": [item(word) for word in pair.split()],
        "special_tokens": {n: {"id": n, "ids": [model["vocab"][n]], "tokens": [n]} for n in names},
    }


def whole(model: Json, added_tokens: list[Json], **steps: Json | None) -> Json:
    absent = dict.fromkeys(("normalizer", "pre_tokenizer", "post_processor", "decoder"))
    return {"version": "1.0", "model": model, "added_tokens": added_tokens} | absent | steps


def wordpiece(vocabulary: list[str], lowercase: bool) -> Json:
    """The last two entries become added tokens, of which the first is sought after normalising."""
    model = {
        "type": "WordPiece",
        "unk_token": "[UNK]",
        "continuing_subword_prefix": "##",
        "max_input_chars_per_word": 100,
        "vocab": numbered(vocabulary),
    }
    tokens = added(model, "[UNK]", "[CLS]", "[SEP]", "[MASK]", vocabulary[-1])
    tokens += added(model, vocabulary[-2], normalized=True, special=False)
    settings = {"clean_text": True, "handle_chinese_chars": True, "strip_accents": None}
    return whole(
        model,
        tokens,
        normalizer={"type": "BertNormalizer", "lowercase": lowercase} | settings,
        pre_tokenizer={"type": "BertPreTokenizer"},
        post_processor=template(model, "[CLS] $A [SEP]", "[CLS] $A [SEP] $B:1 [SEP]:1"),
    )


def byte_step(**settings: bool) -> Json:
    usual = {"add_prefix_space": False, "trim_offsets": True, "use_regex": True}
    return {"type": "ByteLevel"} | usual | settings


def byte_model(first: list[str], texts: list[str], count: int, **settings: object) -> Json:
    spelled = ["".join(BYTE_CHARACTERS[byte] for byte in text.encode()) for text in texts]
    return bpe(first, spelled, count, **settings)


def gpt2(texts: list[str], count: int, splitter: Json | None = None) -> Json:
    """Has its merges in the older form."""
    model = byte_model(["<|endoftext|>"], texts, count)
    model["merges"] = [" ".join(merge) for merge in model["merges"]]
    tokens = added(model, "<|endoftext|>", normalized=True)
    return whole(model, tokens, pre_tokenizer=splitter or byte_step(), post_processor=byte_step())


def roberta(texts: list[str], count: int, lead: bool = False) -> Json:
    model = byte_model(["<s>", "<pad>", "</s>", "<unk>", "<mask>", "<url>"], texts, count)
    tokens = added(model, "<s>", "<pad>", "</s>", "<unk>") + added(model, "<mask>", lstrip=True)
    around = {"cls": ["<s>", 0], "sep": ["</s>", 2], "trim_offsets": True, "add_prefix_space": lead}
    return whole(
        model,
        tokens + added(model, "<url>", rstrip=True),
        pre_tokenizer=byte_step(add_prefix_space=lead),
        post_processor={"type": "RobertaProcessing"} | around,
    )


def llama3(texts: list[str], count: int) -> Json:
    first = ["<s>", "Ġworld", *BYTE_CHARACTERS.values()]
    model = byte_model(first, texts, count, ignore_merges=True)
    split = {"pattern": {"Regex": LLAMA3_PATTERN}, "behavior": "Isolated", "invert": False}
    splitters = [{"type": "Split"} | split, byte_step(use_regex=False)]
    processors = [byte_step(), template(model, "<s> $A", "<s> $A <s>:1 $B:1")]
    return whole(
        model,
        added(model, "<s>"),
        pre_tokenizer={"type": "Sequence", "pretokenizers": splitters},
        post_processor={"type": "Sequence", "processors": processors},
    )


def sentencepiece(model: Json, metaspace: Json | None = None, normalized: bool = False) -> Json:
    """Marks spaces with the pre-tokenizer that `metaspace` sets up, or else as Llama 2 does."""
    marking = [
        {"type": "Prepend", "prepend": MARK},
        {"type": "Replace", "pattern": {"String": " "}, "content": MARK},
    ]
    return whole(
        model | {"unk_token": "<unk>", "fuse_unk": True, "byte_fallback": True},
        added(model, "<unk>", "<s>", "</s>", normalized=normalized),
        normalizer=None if metaspace else {"type": "Sequence", "normalizers": marking},
        pre_tokenizer=metaspace and {"type": "Metaspace", "replacement": MARK} | metaspace,
        post_processor=template(model, "<s> $A", "<s> $A <s>:1 $B:1"),
    )


def marked_model(texts: list[str], count: int, with_bytes: bool = False) -> Json:
    first = ["<unk>", "<s>", "</s>", *(f"<0x{byte:02X}>" for byte in range(256 * with_bytes))]
    return bpe(first, [MARK + text.replace(" ", MARK) for text in texts], count)


def every_kind() -> dict[str, Json]:
    texts, count = HARD_TEXTS, 150
    letters = sorted(set("".join(texts) + "".join(texts).lower()) - set(" \t\r\n"))
    pieces = ["[UNK]", "[CLS]", "[SEP]", "[MASK]", *letters, *(f"##{c}" for c in letters)]
    pieces += ["hello", "Hello", "cafe", "Café", "##ity", "Covid", "<url>"]
    digits = [{"type": "Digits", "individual_digits": True}, byte_step()]
    with_bytes, without = marked_model(texts, count, True), marked_model(texts, count)
    return {
        "uncased": wordpiece(pieces, lowercase=True),
        "cased": wordpiece(pieces, lowercase=False),
        "gpt2": gpt2(texts, count),
        "digits": gpt2(texts, count, {"type": "Sequence", "pretokenizers": digits}),
        "roberta": roberta(texts, count),
        "roberta-lead": roberta(texts, count, lead=True),
        "llama3": llama3(texts, count),
        "llama2": sentencepiece(with_bytes),
        "llama1": sentencepiece(without, normalized=True),
        "metaspace-first": sentencepiece(with_bytes, {"prepend_scheme": "first", "split": False}),
        "metaspace-split": sentencepiece(without, {"prepend_scheme": "always", "split": True}),
    }


# Each text alone; then pairs, which `PAIR_LIMIT` cuts: the first, the second and both.
INPUTS = [[text] for text in HARD_TEXTS + UNSEEN_TEXTS]
PAIRS = [["a", "x"], [HARD_TEXTS[0], "x"], ["x", HARD_TEXTS[2]], HARD_TEXTS[:2], HARD_TEXTS[1::-1]]
PAIR_LIMIT = 14

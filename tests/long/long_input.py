"""A seeded one-layer BERT for inputs of many tokens, with a layout of the caller's choice."""

from pathlib import Path

from tests.e2e.commands import run, write_texts
from tests.oracle.bert import Bert
from tests.oracle.seeded_bert import Shape, seeded_texts, write_bert

CALIBRATION_TEXTS = 100


class LongModel:
    def __init__(self, folder: Path, shape: Shape, s_tok: int) -> None:
        """The model takes `shape.positions` tokens; `text` is a held-out input of that length."""
        self.path, tokens = folder / "long.aegis", shape.positions
        write_bert(folder / "checkpoint", shape, seed=1)
        self.oracle = Bert(folder / "checkpoint")
        run("aegisc", "import", self.oracle.folder, "-o", self.path, "--tokens", tokens)
        self.path.write_text(f"{self.path.read_text()}layout {{ s_tok = {s_tok} }}\n")
        lengths = [3 + (tokens - 3) * i // CALIBRATION_TEXTS for i in range(CALIBRATION_TEXTS + 1)]
        samples = write_texts(folder / "samples.txt", seeded_texts(lengths, seed=2))
        run("aegisc", "calibrate", self.path, "--samples", samples)
        self.text = seeded_texts([tokens], seed=3)[0]
        self.expected = self.oracle.outputs([self.text])

"""A seeded BERT, imported and calibrated, beside its oracle."""

from pathlib import Path

from tests.e2e.commands import run, write_texts
from tests.oracle.bert import Bert
from tests.oracle.seeded_bert import Shape, seeded_texts, write_bert

TOKENS = 8
SMALL = Shape(layers=1, width=16, heads=2, ffn=32)  # for tests that are not about accuracy
CALIBRATION_SEED, HELD_OUT_SEED = 2, 3
CALIBRATION_TEXTS = 600
GRAPH_TOLERANCE = 1e-4
ENCRYPTED_TOLERANCE = 0.01  # logits spread over about -3 to 3; measured errors are below 0.001


class SeededModel:
    def __init__(self, folder: Path, shape: Shape, tokens: int = TOKENS) -> None:
        self.folder, self.path = folder, folder / "seeded.aegis"
        write_bert(folder / "checkpoint", shape, seed=1)
        self.oracle = Bert(folder / "checkpoint")
        lengths = [3 + i % (tokens - 2) for i in range(CALIBRATION_TEXTS)]
        samples = write_texts(folder / "samples.txt", seeded_texts(lengths, CALIBRATION_SEED))
        run("aegisc", "import", self.oracle.folder, "-o", self.path, "--tokens", tokens)
        run("aegisc", "calibrate", self.path, "--samples", samples)

    def held_out(self, *lengths: int) -> tuple[list[str], Path]:
        """New texts of these lengths in tokens, and a file of them."""
        texts = seeded_texts(list(lengths), HELD_OUT_SEED)
        return texts, write_texts(self.folder / "held-out.txt", texts)

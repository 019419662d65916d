"""The real checkpoints and data under the folder that `DATA=` names."""

import json
import os
from pathlib import Path

import numpy as np

from tests.e2e.commands import Argument, Finished, run
from tests.oracle.safetensors_file import Array

DATA = Path(os.environ["DATA"]).resolve()
TRAIN, DEV = DATA / "data/sst2/train.tsv", DATA / "data/sst2/dev.tsv"
CONFIGS = DATA / "data/configs"
MINILM, TINY = DATA / "models/minilm-sst2", DATA / "models/bert-tiny-sst2"
MINILM_TOKENS, TINY_TOKENS = 64, 32


def read_table(path: Path) -> list[list[str]]:
    return [line.split("\t") for line in path.read_text(encoding="utf-8").splitlines()[1:]]


def dev_sentences() -> list[str]:
    return [sentence for sentence, _ in read_table(DEV)]


def dev_labels() -> list[int]:
    return [int(label) for _, label in read_table(DEV)]


def minilm_logits() -> Array:
    return np.array([row[2:] for row in read_table(MINILM / "expected_logits.tsv")], np.float64)


def dev_rows_by_length(count: int) -> list[int]:
    """Rows evenly spread from the fewest tokens to the most, both included."""
    lengths = [int(row[1]) for row in read_table(MINILM / "expected_logits.tsv")]
    order = np.argsort(lengths, kind="stable")
    return [int(order[round(rank)]) for rank in np.linspace(0, len(order) - 1, count)]


def tiny_logits() -> dict[Path, list[float]]:
    expected = json.loads((TINY / "expected_logits.json").read_text())
    return {TINY / f"inputs/{name}.npy": logits for name, logits in expected.items()}


def prepare(
    model: Path, checkpoint: Path, tokens: int, samples: Path, *options: Argument
) -> Finished:
    """Imports `checkpoint` as `model`, and calibrates it."""
    run("aegisc", "import", checkpoint, "-o", model, "--tokens", tokens)
    return run("aegisc", "calibrate", model, "--samples", samples, *options)

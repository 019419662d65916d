"""A seeded BERT-Base whose activations have the ranges that are published for the trained one.

Those are scores of 70 in layer 2, GELU inputs of 138 in layer 10, and variances of up to 2,500.
Elsewhere, heads differ in sharpness and a few neurons and tokens stand out, as in all-MiniLM-L6-v2.
"""

from pathlib import Path

import numpy as np

from tests.oracle.safetensors_file import Array
from tests.oracle.seeded_bert import SeededWeights, Shape, write_checkpoint

SHAPE = Shape(layers=12, width=768, heads=12, ffn=3072, labels=("no", "yes"), positions=128)
SHARP_LAYER, OUTLIER_LAYER = 2, 10


def sharpen_heads(tensors: dict[str, Array], layer: str, sharpest: float) -> None:
    gains = np.repeat([*np.linspace(0.5, 2, SHAPE.heads - 1), sharpest], SHAPE.width // SHAPE.heads)
    tensors[f"{layer}.attention.self.query.weight"] *= gains[:, None]


def add_outlier(tensors: dict[str, Array], layer: str, gain: float, weight: float) -> None:
    """A neuron that fires for few tokens, and then swamps one channel."""
    tensors[f"{layer}.intermediate.dense.weight"][-1] *= gain
    tensors[f"{layer}.intermediate.dense.bias"][-1] = -1.8 * gain
    column = tensors[f"{layer}.output.dense.weight"][:, -1]
    column[:] = 0
    column[0] = weight


def write_bert_base(folder: Path) -> None:
    tensors = SeededWeights(SHAPE, seed=1).tensors
    for number in range(SHAPE.layers):
        layer = f"bert.encoder.layer.{number}"
        sharpen_heads(tensors, layer, 9 if number == SHARP_LAYER else 2)
        tensors[f"{layer}.intermediate.dense.weight"][:4] *= 3
        # With stronger branches, random layers soon make all tokens alike.
        for branch in ("attention.output", "output"):
            for part in ("weight", "bias"):
                tensors[f"{layer}.{branch}.dense.{part}"] *= 0.4
        add_outlier(tensors, layer, *((33, 18) if number == OUTLIER_LAYER else (3.5, 30)))
    write_checkpoint(folder, SHAPE, tensors)

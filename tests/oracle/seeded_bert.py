"""Writes small random BERT folders whose activations have the ranges of trained ones.

Freshly initialised weights would give flat attention and a GELU that is nearly linear, and so
hide faults in both. Here scores and GELU inputs reach about 10, and a few channels stand out.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tests.oracle.safetensors_file import Array, write_tensors

WORDS = [consonant + vowel for consonant in "bdfgklmnprst" for vowel in "aeiou"]
VOCABULARY = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", ",", "##s", *WORDS]


@dataclass(frozen=True)
class Shape:
    layers: int = 2
    width: int = 32
    heads: int = 4
    ffn: int = 64
    labels: tuple[str, ...] = ("low", "middle", "high")  # none for an embedding model
    dtype: str = "F32"
    positions: int = 32


def seeded_texts(lengths: list[int], seed: int) -> list[str]:
    """A text for each length in tokens, [CLS] and [SEP] included."""
    random = np.random.default_rng(seed)
    return [" ".join(random.choice(WORDS, length - 2)) for length in lengths]


class SeededTensors:
    def __init__(self, width: int, seed: int) -> None:
        self.random, self.width = np.random.default_rng(seed), width
        self.tensors: dict[str, Array] = {}

    def add_linear(self, name: str, outputs: int, inputs: int, gain: float) -> None:
        deviation = gain / inputs**0.5
        self.tensors[f"{name}.weight"] = self.random.normal(0, deviation, (outputs, inputs))
        self.tensors[f"{name}.bias"] = self.random.normal(0, 0.1, outputs)

    def add_norm(self, name: str) -> None:
        weight = self.random.uniform(0.7, 1.2, self.width)
        weight[self.random.integers(self.width)] = 2.5
        self.tensors[f"{name}.weight"] = weight
        self.tensors[f"{name}.bias"] = self.random.normal(0, 0.1, self.width)


class SeededWeights(SeededTensors):
    def __init__(self, shape: Shape, seed: int) -> None:
        super().__init__(shape.width, seed)
        prefix, width = "bert." if shape.labels else "", shape.width
        for table, rows in (
            ("word", len(VOCABULARY)),
            ("position", shape.positions),
            ("token_type", 2),
        ):
            values = self.random.normal(0, 0.05 if table == "word" else 0.02, (rows, width))
            self.tensors[f"{prefix}embeddings.{table}_embeddings.weight"] = values
        self.add_norm(f"{prefix}embeddings.LayerNorm")
        for layer in (f"{prefix}encoder.layer.{i}" for i in range(shape.layers)):
            for part, gain in (("query", 1.3), ("key", 1.3), ("value", 1.0)):
                self.add_linear(f"{layer}.attention.self.{part}", width, width, gain)
            self.add_linear(f"{layer}.attention.output.dense", width, width, 0.8)
            self.add_norm(f"{layer}.attention.output.LayerNorm")
            self.add_linear(f"{layer}.intermediate.dense", shape.ffn, width, 1.8)
            self.add_linear(f"{layer}.output.dense", width, shape.ffn, 0.6)
            self.add_norm(f"{layer}.output.LayerNorm")
        self.add_linear(f"{prefix}pooler.dense", width, width, 1.0)
        if shape.labels:
            self.add_linear("classifier", len(shape.labels), width, 2.0)


def write_checkpoint(folder: Path, shape: Shape, tensors: dict[str, Array]) -> None:
    config = {
        "architectures": ["BertForSequenceClassification" if shape.labels else "BertModel"],
        "model_type": "bert",
        "num_hidden_layers": shape.layers,
        "hidden_size": shape.width,
        "num_attention_heads": shape.heads,
        "intermediate_size": shape.ffn,
        "hidden_act": "gelu",
        "layer_norm_eps": 1e-12,
        "max_position_embeddings": shape.positions,
        "type_vocab_size": 2,
        "vocab_size": len(VOCABULARY),
    }
    files = {"config.json": config, "tokenizer_config.json": {"do_lower_case": True}}
    if shape.labels:
        config["id2label"] = dict(enumerate(shape.labels))
    else:
        files["1_Pooling/config.json"] = {"pooling_mode_mean_tokens": True}
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(json.dumps(content))
    (folder / "vocab.txt").write_text("\n".join(VOCABULARY) + "\n")
    write_tensors(folder / "model.safetensors", tensors, shape.dtype)


def write_bert(folder: Path, shape: Shape, seed: int) -> None:
    write_checkpoint(folder, shape, SeededWeights(shape, seed).tensors)

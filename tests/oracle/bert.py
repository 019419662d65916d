"""BERT in float64, read from a Hugging Face folder. It shares no code with the product."""

import json
import math
from functools import cached_property
from pathlib import Path

import numpy as np

from tests.oracle.safetensors_file import Array, read_tensors
from tests.oracle.wordpiece import WordPiece

erf = np.vectorize(math.erf, otypes=[np.float64])


def cosine(a: Array, b: Array) -> float:
    return float(np.dot(a, b) / (np.linalg.norm(a) * np.linalg.norm(b)))


class Bert:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.config = json.loads((folder / "config.json").read_text())
        tensors = read_tensors(folder / "model.safetensors")
        self.weights = {name.removeprefix("bert."): tensor for name, tensor in tensors.items()}

    @cached_property
    def tokenizer(self) -> WordPiece:
        return WordPiece(self.folder / "vocab.txt")

    def linear(self, name: str, x: Array) -> Array:
        return x @ self.weights[f"{name}.weight"].T + self.weights[f"{name}.bias"]

    def norm(self, name: str, x: Array) -> Array:
        deviation = np.sqrt(x.var(-1, keepdims=True) + self.config["layer_norm_eps"])
        unit = (x - x.mean(-1, keepdims=True)) / deviation
        return unit * self.weights[f"{name}.weight"] + self.weights[f"{name}.bias"]

    def attend(self, name: str, x: Array) -> Array:
        query, key, value = (
            np.split(self.linear(f"{name}.{part}", x), self.config["num_attention_heads"], axis=1)
            for part in ("query", "key", "value")
        )
        heads = []
        for q, k, v in zip(query, key, value, strict=True):
            scores = q @ k.T / math.sqrt(q.shape[1])
            shares = np.exp(scores - scores.max(-1, keepdims=True))
            heads.append(shares / shares.sum(-1, keepdims=True) @ v)
        return np.hstack(heads)

    def add_and_norm(self, name: str, x: Array, branch: Array) -> Array:
        return self.norm(f"{name}.LayerNorm", x + self.linear(f"{name}.dense", branch))

    def embed(self, text: str) -> Array:
        """The [tokens, width] input of the encoder."""
        ids = self.tokenizer.encode(text)
        word, position, token_type = (
            self.weights[f"embeddings.{table}_embeddings.weight"]
            for table in ("word", "position", "token_type")
        )
        return self.norm("embeddings.LayerNorm", word[ids] + position[: len(ids)] + token_type[0])

    def output(self, x: Array) -> Array:
        """A classifier's logits, or else the mean over the tokens."""
        for layer in (f"encoder.layer.{i}" for i in range(self.config["num_hidden_layers"])):
            context = self.attend(f"{layer}.attention.self", x)
            x = self.add_and_norm(f"{layer}.attention.output", x, context)
            hidden = self.linear(f"{layer}.intermediate.dense", x)
            activated = hidden * (1 + erf(hidden / math.sqrt(2))) / 2
            x = self.add_and_norm(f"{layer}.output", x, activated)
        if "classifier.weight" not in self.weights:
            return x.mean(0)
        return self.linear("classifier", np.tanh(self.linear("pooler.dense", x[0])))

    def outputs(self, texts: list[str]) -> Array:
        return np.array([self.output(self.embed(text)) for text in texts])

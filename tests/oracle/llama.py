"""A Llama in float64, read from llama2.c's files and run a token at a time, with a cache.

It shares no code with the product, nor its layout of rotary pairs.
"""

import struct
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tests.oracle.safetensors_file import Array

EPSILON, ROTARY_BASE = 1e-5, 10000.0
BEGIN, FIRST_BYTE = 1, 3  # token ids
Cache = list[list[tuple[Array, Array]]]  # for each layer and position, the keys and values


class Pieces:
    """llama2.c's tokenizer: it joins the neighbours whose piece has the best score."""

    def __init__(self, path: Path) -> None:
        content, at = path.read_bytes(), 4
        self.texts: list[str] = []
        self.scores: list[float] = []
        while at < len(content):
            score, size = struct.unpack_from("<fi", content, at)
            self.texts.append(content[at + 8 : at + 8 + size].decode())
            self.scores.append(score)
            at += 8 + size
        self.ids = {text: i for i, text in enumerate(self.texts)}

    def encode(self, text: str) -> list[int]:
        ids: list[int] = []
        for c in f" {text}":
            ids += [self.ids[c]] if c in self.ids else [FIRST_BYTE + byte for byte in c.encode()]
        while True:
            joined = [self.ids.get(self.texts[a] + self.texts[b]) for a, b in pairwise(ids)]
            found = [(-self.scores[j], i, j) for i, j in enumerate(joined) if j is not None]
            if not found:
                return [BEGIN, *ids]
            _, place, piece = min(found)
            ids[place : place + 2] = [piece]


def normalize(x: Array, weight: Array) -> Array:
    return x / np.sqrt((x * x).mean(-1, keepdims=True) + EPSILON) * weight


def softmax(x: Array) -> Array:
    shares = np.exp(x - x.max(-1, keepdims=True))
    return shares / shares.sum(-1, keepdims=True)


class Llama:
    """For checkpoints whose word table is also their head."""

    def __init__(self, path: Path) -> None:
        header = np.fromfile(path, "<i4", 7).tolist()
        width, hidden, self.layers, self.heads, self.kv_heads, words, self.context = header
        self.head_width = width // self.heads
        values, self.weights = np.fromfile(path, "<f4", offset=28).astype(np.float64), {}
        for name, shape in {
            "words": (words, width),
            "attention_norm": (self.layers, width),
            "query": (self.layers, width, width),
            "key": (self.layers, self.kv_heads * self.head_width, width),
            "value": (self.layers, self.kv_heads * self.head_width, width),
            "mixed": (self.layers, width, width),
            "ffn_norm": (self.layers, width),
            "gate": (self.layers, hidden, width),
            "down": (self.layers, width, hidden),
            "up": (self.layers, hidden, width),
            "final_norm": (width,),
        }.items():
            tensor, values = np.split(values, [np.prod(shape)])
            self.weights[name] = tensor.reshape(shape)

    def rotate(self, x: Array, position: int) -> Array:
        """Neighbouring features are the parts of one complex number."""
        angles = position * ROTARY_BASE ** (-np.arange(0, self.head_width, 2) / self.head_width)
        return (x.view(np.complex128) * np.exp(1j * angles)).view(np.float64)

    def attend(self, x: Array, layer: int, past: list[tuple[Array, Array]]) -> Array:
        query, key, value = (
            (x @ self.weights[name][layer].T).reshape(len(x), self.kv_heads, -1, self.head_width)
            for name in ("query", "key", "value")
        )
        query = self.rotate(query, len(past))
        past.append((self.rotate(key, len(past)), value))
        keys, values = (np.concatenate(parts, axis=2) for parts in zip(*past, strict=True))
        shares = softmax(query @ keys.swapaxes(2, 3) / np.sqrt(self.head_width))
        return (shares @ values).reshape(len(x), -1) @ self.weights["mixed"][layer].T

    def step(self, ids: NDArray[np.int64], cache: Cache) -> Array:
        """Takes the next token of each text, and gives the logits of the one after."""
        w = self.weights
        x = w["words"][ids]
        for layer, past in enumerate(cache):
            x = x + self.attend(normalize(x, w["attention_norm"][layer]), layer, past)
            h = normalize(x, w["ffn_norm"][layer])
            gate = h @ w["gate"][layer].T
            x = x + (gate / (1 + np.exp(-gate)) * (h @ w["up"][layer].T)) @ w["down"][layer].T
        return normalize(x, w["final_norm"]) @ w["words"].T

    def logits(self, ids: list[int]) -> Array:
        cache: Cache = [[] for _ in range(self.layers)]
        steps = [self.step(np.array([token]), cache) for token in ids]
        return steps[-1][0]

    def generate(self, count: int, length: int, seed: int) -> list[list[int]]:
        """Samples `count` texts of `length` tokens, at temperature 1."""
        random, columns = np.random.default_rng(seed), [np.full(count, BEGIN)]
        cache: Cache = [[] for _ in range(self.layers)]
        while len(columns) < length:
            logits = self.step(columns[-1], cache)
            columns.append((logits + random.gumbel(size=logits.shape)).argmax(1))
        return np.transpose(columns).tolist()

"""Trains the example model: a two-layer BERT for SST-2, saved as a Hugging Face folder.

Needs JAX, Optax, safetensors and tokenizers; README.md beside this file has the commands.
The vocabulary, the weights and the choice of epoch come from train.tsv alone. dev.tsv is read
once, after the model is saved.
"""

import argparse
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.typing import NDArray
from safetensors.numpy import save_file
from tokenizers import BertWordPieceTokenizer

LAYERS, WIDTH, HEADS, FFN, POSITIONS, VOCABULARY = 2, 128, 4, 512, 64, 7000
LABELS = ("negative", "positive")
NORM_EPSILON, INITIAL_DEVIATION = 1e-12, 0.02
EPOCHS, BATCH, PEAK_RATE, WEIGHT_DECAY, DROPOUT = 3, 64, 1e-3, 0.1, 0.1
PADDED_LENGTHS = (6, 12, 20, 32, POSITIONS)  # JAX compiles once for each
HELD_OUT_SENTENCES = 300

Weights = dict[str, jax.Array]
Ids = NDArray[np.int32]
Batch = tuple[Ids, Ids]  # token ids [rows, length], where 0 pads, and labels [rows]


@dataclass(frozen=True)
class Row:
    text: str
    label: int


def read_rows(path: Path) -> list[Row]:
    fields = [line.split("\t") for line in path.read_text(encoding="utf-8").splitlines()[1:]]
    return [Row(text.strip(), int(label)) for text, label in fields]


def hold_out(rows: list[Row], random: np.random.Generator) -> tuple[list[Row], list[Row]]:
    """Splits off whole sentences. SST-2 also lists their phrases, which must leave with them."""
    sentences = [row for row in rows if row.text.endswith(" .") and len(row.text.split()) >= 12]
    held = [sentences[i] for i in random.permutation(len(sentences))[:HELD_OUT_SENTENCES]]
    held_text = "\n".join(f" {row.text} " for row in held)

    def overlaps(text: str) -> bool:
        is_phrase = " " in text and f" {text} " in held_text
        return is_phrase or any(row.text in text for row in held)

    return [row for row in rows if not overlaps(row.text)], held


def learn_vocabulary(rows: list[Row], folder: Path) -> BertWordPieceTokenizer:
    learner = BertWordPieceTokenizer(lowercase=True)
    letters = list("abcdefghijklmnopqrstuvwxyz0123456789")
    specials = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]"]
    # The learner breaks ties by id, so every starting piece gets a fixed one.
    pieces = [chr(code) for code in range(33, 127) if not chr(code).isupper()]
    learner.train_from_iterator(
        (row.text for row in rows),
        vocab_size=VOCABULARY,
        special_tokens=specials + pieces + [f"##{letter}" for letter in letters],
        show_progress=False,
    )
    learner.save_model(str(folder))
    tokenizer = BertWordPieceTokenizer(str(folder / "vocab.txt"), lowercase=True)
    tokenizer.enable_truncation(POSITIONS)
    return tokenizer


def batches(rows: list[Row], tokenizer: BertWordPieceTokenizer, order: Ids) -> Iterator[Batch]:
    """Groups rows of similar length. Rows that only fill a batch have the label -1."""
    groups: dict[int, list[tuple[list[int], int]]] = {length: [] for length in PADDED_LENGTHS}
    for row in (rows[i] for i in order):
        tokens = tokenizer.encode(row.text).ids
        groups[min(n for n in PADDED_LENGTHS if n >= len(tokens))].append((tokens, row.label))
    for length, group in groups.items():
        for start in range(0, len(group), BATCH):
            ids, labels = np.zeros((BATCH, length), np.int32), np.full(BATCH, -1, np.int32)
            for i, (tokens, label) in enumerate(group[start : start + BATCH]):
                ids[i, : len(tokens)], labels[i] = tokens, label
            yield ids, labels


def initial_weights(random: np.random.Generator) -> Weights:
    tables = {"word": VOCABULARY, "position": POSITIONS, "token_type": 2}
    linears = {"bert.pooler.dense": (WIDTH, WIDTH), "classifier": (len(LABELS), WIDTH)}
    norms = ["bert.embeddings.LayerNorm"]
    for layer in (f"bert.encoder.layer.{i}" for i in range(LAYERS)):
        for name in ("self.query", "self.key", "self.value", "output.dense"):
            linears[f"{layer}.attention.{name}"] = (WIDTH, WIDTH)
        linears[f"{layer}.intermediate.dense"] = (FFN, WIDTH)
        linears[f"{layer}.output.dense"] = (WIDTH, FFN)
        norms += [f"{layer}.attention.output.LayerNorm", f"{layer}.output.LayerNorm"]

    def normal(*shape: int) -> jax.Array:
        return jnp.asarray(random.normal(0, INITIAL_DEVIATION, shape), jnp.float32)

    weights = {
        f"bert.embeddings.{name}_embeddings.weight": normal(rows, WIDTH)
        for name, rows in tables.items()
    }
    for name, shape in linears.items():
        weights |= {f"{name}.weight": normal(*shape), f"{name}.bias": jnp.zeros(shape[0])}
    for name in norms:
        weights |= {f"{name}.weight": jnp.ones(WIDTH), f"{name}.bias": jnp.zeros(WIDTH)}
    return weights


class Bert:
    """One forward pass. Dropout is on when there is a random key."""

    def __init__(self, weights: Weights, key: jax.Array | None = None) -> None:
        self.weights, self.key = weights, key

    def dropout(self, x: jax.Array) -> jax.Array:
        if self.key is None:
            return x
        self.key, key = jax.random.split(self.key)
        return x * jax.random.bernoulli(key, 1 - DROPOUT, x.shape) / (1 - DROPOUT)

    def linear(self, name: str, x: jax.Array) -> jax.Array:
        return x @ self.weights[f"{name}.weight"].T + self.weights[f"{name}.bias"]

    def norm(self, name: str, x: jax.Array) -> jax.Array:
        centred = x - x.mean(-1, keepdims=True)
        unit = centred * jax.lax.rsqrt((centred**2).mean(-1, keepdims=True) + NORM_EPSILON)
        return unit * self.weights[f"{name}.weight"] + self.weights[f"{name}.bias"]

    def attend(self, name: str, x: jax.Array, present: jax.Array) -> jax.Array:
        query, key, value = (
            self.linear(f"{name}.{part}", x).reshape(*present.shape, HEADS, -1)
            for part in ("query", "key", "value")
        )
        scores = jnp.einsum("bqhd,bkhd->bhqk", query, key) / (WIDTH // HEADS) ** 0.5
        shares = jax.nn.softmax(jnp.where(present[:, None, None, :], scores, -1e9))
        return jnp.einsum("bhqk,bkhd->bqhd", self.dropout(shares), value).reshape(x.shape)

    def add_and_norm(self, name: str, x: jax.Array, branch: jax.Array) -> jax.Array:
        update = self.dropout(self.linear(f"{name}.dense", branch))
        return self.norm(f"{name}.LayerNorm", x + update)

    def logits(self, ids: jax.Array) -> jax.Array:
        word, position, token_type = (
            self.weights[f"bert.embeddings.{name}_embeddings.weight"]
            for name in ("word", "position", "token_type")
        )
        x = (word[ids] + position[: ids.shape[1]] + token_type[0]).reshape(-1, WIDTH)
        x = self.dropout(self.norm("bert.embeddings.LayerNorm", x))
        for layer in (f"bert.encoder.layer.{i}" for i in range(LAYERS)):
            context = self.attend(f"{layer}.attention.self", x, ids != 0)
            x = self.add_and_norm(f"{layer}.attention.output", x, context)
            hidden = self.linear(f"{layer}.intermediate.dense", x)
            activated = 0.5 * hidden * (1 + jax.lax.erf(hidden * 0.5**0.5))
            x = self.add_and_norm(f"{layer}.output", x, activated)
        pooled = jnp.tanh(self.linear("bert.pooler.dense", x[:: ids.shape[1]]))
        return self.linear("classifier", self.dropout(pooled))


def predict(weights: Weights, ids: jax.Array) -> jax.Array:
    return Bert(weights).logits(ids).argmax(-1)


def accuracy(weights: Weights, rows: list[Row], tokenizer: BertWordPieceTokenizer) -> float:
    in_order = batches(rows, tokenizer, np.arange(len(rows), dtype=np.int32))
    right = sum(int((jax.jit(predict)(weights, ids) == labels).sum()) for ids, labels in in_order)
    return right / len(rows)


def loss(weights: Weights, ids: jax.Array, labels: jax.Array, key: jax.Array) -> jax.Array:
    targets = jax.nn.one_hot(labels, len(LABELS))  # all zero for the label -1
    return -(targets * jax.nn.log_softmax(Bert(weights, key).logits(ids))).sum() / BATCH


def train(
    rows: list[Row], held: list[Row], tokenizer: BertWordPieceTokenizer, seed: int
) -> Weights:
    """Returns the weights of the epoch that does best on the held-out sentences."""
    random = np.random.default_rng(seed)
    steps = EPOCHS * (len(rows) // BATCH + len(PADDED_LENGTHS))
    rate = optax.warmup_cosine_decay_schedule(0, PEAK_RATE, steps // 20, steps)
    weights = initial_weights(random)
    matrices = {name: tensor.ndim == 2 for name, tensor in weights.items()}
    optimizer = optax.chain(
        optax.clip_by_global_norm(1.0), optax.adamw(rate, weight_decay=WEIGHT_DECAY, mask=matrices)
    )

    def step(
        weights: Weights, state: optax.OptState, ids: jax.Array, labels: jax.Array, noise: int
    ) -> tuple[Weights, optax.OptState]:
        gradient = jax.grad(loss)(weights, ids, labels, jax.random.key(noise, impl="rbg"))
        updates, state = optimizer.update(gradient, state, weights)
        return optax.apply_updates(weights, updates), state

    fast_step = jax.jit(step)
    state, best, best_accuracy = optimizer.init(weights), weights, 0.0
    for epoch in range(1, EPOCHS + 1):
        work = list(batches(rows, tokenizer, random.permutation(len(rows)).astype(np.int32)))
        for i in random.permutation(len(work)):
            weights, state = fast_step(weights, state, *work[i], int(random.integers(2**31)))
        held_accuracy = accuracy(weights, held, tokenizer)
        print(f"epoch {epoch}: {held_accuracy:.1%} on held-out sentences", flush=True)
        if held_accuracy >= best_accuracy:
            best, best_accuracy = weights, held_accuracy
    return best


def save(weights: Weights, folder: Path) -> None:
    config = {
        "architectures": ["BertForSequenceClassification"],
        "model_type": "bert",
        "num_hidden_layers": LAYERS,
        "hidden_size": WIDTH,
        "num_attention_heads": HEADS,
        "intermediate_size": FFN,
        "hidden_act": "gelu",
        "hidden_dropout_prob": DROPOUT,
        "attention_probs_dropout_prob": DROPOUT,
        "layer_norm_eps": NORM_EPSILON,
        "max_position_embeddings": POSITIONS,
        "type_vocab_size": 2,
        "vocab_size": VOCABULARY,
        "pad_token_id": 0,
        "id2label": dict(enumerate(LABELS)),
        "label2id": {label: i for i, label in enumerate(LABELS)},
        "torch_dtype": "float16",
    }
    tokenizer_config = {"do_lower_case": True, "model_max_length": POSITIONS}
    for name, content in (("config", config), ("tokenizer_config", tokenizer_config)):
        (folder / f"{name}.json").write_text(json.dumps(content, indent=2) + "\n")
    tensors = {name: np.asarray(tensor, np.float16) for name, tensor in weights.items()}
    save_file(tensors, folder / "model.safetensors", metadata={"format": "pt"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder with SST-2's train.tsv and dev.tsv")
    parser.add_argument("-o", "--output", type=Path, default=Path(__file__).parent / "sentiment")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)

    rows, held = hold_out(
        read_rows(options.data / "train.tsv"), np.random.default_rng(options.seed)
    )
    print(f"training on {len(rows)} rows, selecting on {len(held)}", flush=True)
    tokenizer = learn_vocabulary(rows, options.output)
    weights = train(rows, held, tokenizer, options.seed)
    save(weights, options.output)
    as_saved = {name: w.astype(jnp.float16).astype(jnp.float32) for name, w in weights.items()}
    print(f"dev: {accuracy(as_saved, read_rows(options.data / 'dev.tsv'), tokenizer):.1%}")


if __name__ == "__main__":
    main()

"""Real models with the default 128-bit parameters. `ONLY=NAME` selects test_NAME.

Each test prints its errors, and each step's wall time and peak resident memory.
"""

import shutil
from pathlib import Path

import numpy as np

from tests.e2e.commands import (
    EXAMPLE,
    Argument,
    CommandTest,
    Deployment,
    Finished,
    attempt,
    evaluate,
    largest_error,
    read_demo_table,
    run_demo,
    write_texts,
)
from tests.long.bert_base import SHAPE, write_bert_base
from tests.long.hub import download
from tests.long.long_input import LongModel
from tests.oracle.bert import Bert, cosine
from tests.oracle.safetensors_file import Array
from tests.oracle.seeded_bert import Shape, seeded_texts
from tests.real import datasets
from tests.real.stories import Stories

GIB = 2**30
SST2_BATCHES = {16: 128, 24: 128, 32: 128, 40: 128, 56: 128, 64: 8}  # by tokens


def deal_to_plans(lengths: Array) -> Array:
    """Each sentence's plan: the shortest that holds it, unless a batch would be under 3/4 full."""
    plans = np.full(len(lengths), max(SST2_BATCHES))
    waiting = np.argsort(lengths, kind="stable")
    for tokens, batch in SST2_BATCHES.items():
        fitting = int(np.sum(lengths[waiting] <= tokens))
        taken = fitting if 4 * (fitting % batch) >= 3 * batch else fitting - fitting % batch
        plans[waiting[:taken]], waiting = tokens, waiting[taken:]
    return plans


def print_scores(name: str, logits: Array, labels: Array) -> None:
    """F1 is that of the positive class. A result that is not a number counts as wrong."""
    chosen = np.where(np.isfinite(logits).all(1), logits.argmax(1), 1 - labels)
    f1 = 2 * np.sum(chosen * labels) / (chosen.sum() + labels.sum())
    print(f"  {name:10} accuracy {np.mean(chosen == labels):.4f}, F1 {f1:.4f}")


class LongRuns(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.model, self.deployment = self.scratch / "model.aegis", Deployment(self.scratch)
        self.peak_bytes = 0
        print(flush=True)

    def step(self, name: str, finished: Finished) -> Finished:
        self.peak_bytes = max(self.peak_bytes, finished.peak_bytes)
        gib = finished.peak_bytes / GIB
        print(f"  {name:10} {finished.seconds:8.1f} s {gib:6.2f} GiB", flush=True)
        return finished

    def prepare(self, checkpoint: Path, tokens: int, samples: Path) -> None:
        self.step("calibrate", datasets.prepare(self.model, checkpoint, tokens, samples))

    def deploy(self, *options: Argument) -> None:
        self.step("compile", self.deployment.compile(self.model, "--devices", 2, *options))
        self.step("keygen", self.deployment.keygen())

    def ask(self, *source: Argument) -> Array:
        self.step("encrypt", self.deployment.encrypt(*source))
        self.step("run", self.deployment.serve())
        return self.step("decrypt", self.deployment.decrypt()).outputs

    def check_logits(self, actual: Array, expected: Array, tolerance: float) -> None:
        for got, wanted in zip(actual, expected, strict=True):
            print(f"  {got} for {wanted}: error {largest_error(got, wanted):.5f}", flush=True)
        self.assert_close(actual, expected, tolerance)

    def test_demo(self) -> None:
        finished = self.step("demo", run_demo(self.scratch, "a charming and beautifully made film"))
        labels, (encrypted, plain) = read_demo_table(finished.stdout)
        self.assertEqual(labels, ["positive", "positive"])
        self.check_logits(encrypted[None], plain[None], 0.05)
        self.assertLessEqual(self.peak_bytes, 10 * GIB)

    def test_minilm(self) -> None:
        self.prepare(datasets.MINILM, datasets.MINILM_TOKENS, datasets.TRAIN)
        self.deploy()
        rows, sentences = datasets.dev_rows_by_length(3), datasets.dev_sentences()
        file = write_texts(self.scratch / "texts.txt", [sentences[row] for row in rows])
        self.check_logits(self.ask("--texts", file), datasets.minilm_logits()[rows], 0.05)
        self.assertLessEqual(self.peak_bytes, 16 * GIB)

    def test_labels(self) -> None:
        self.prepare(datasets.MINILM, datasets.MINILM_TOKENS, datasets.TRAIN)
        outputs = self.step("eval", evaluate(self.model, "he", "--texts", datasets.DEV)).outputs
        expected = datasets.minilm_logits()
        same = (outputs.argmax(1) == expected.argmax(1)) & np.isfinite(outputs).all(1)
        print(f"  same label on {same.sum()} of {len(same)}")
        print(f"  largest logit error {largest_error(outputs, expected):.5f}")
        self.assertGreaterEqual(same.mean(), 0.99)

    def test_tiny(self) -> None:
        self.prepare(datasets.TINY, datasets.TINY_TOKENS, datasets.TINY / "inputs")
        self.deploy()
        expected = datasets.tiny_logits()
        outputs = np.vstack([self.ask("--input", file) for file in expected])
        self.check_logits(outputs, np.array(list(expected.values())), 0.02)

    def test_embedding(self) -> None:
        oracle = Bert(download("sentence-transformers/all-MiniLM-L6-v2"))
        texts = [
            "The weather is lovely today.",
            "It's so sunny outside!",
            "He drove to the stadium.",
        ]
        weather, sunny, stadium = oracle.outputs(texts)
        cosines = [cosine(weather, sunny), cosine(weather, stadium), cosine(sunny, stadium)]
        self.assert_close(cosines, [0.666, 0.105, 0.141], 0.0005)

        self.prepare(oracle.folder, 32, datasets.TRAIN)
        self.deploy()
        similarity = cosine(self.ask("--text", texts[0])[0], weather)
        print(f"  cosine to the exact embedding {similarity:.6f}")
        self.assertGreaterEqual(similarity, 0.999)

    def test_stories(self) -> None:
        stories = Stories(self.scratch)
        self.model = stories.model
        self.deploy("--batch", len(stories.ids))
        outputs = self.ask("--texts", stories.prompts)
        for got, wanted in zip(outputs, stories.logits, strict=True):
            tokens = [stories.pieces.texts[logits.argmax()] for logits in (got, wanted)]
            print(f"  {tokens[0]!r} for {tokens[1]!r}: error {largest_error(got, wanted):.5f}")
        self.assert_close(outputs, stories.logits, 0.1)
        self.assertEqual(outputs.argmax(1).tolist(), stories.logits.argmax(1).tolist())

    def classify(self, texts: list[str], tokens: int) -> tuple[Array, float]:
        """The logits, and the server's time. One untrusted result must not lose the others."""
        print(f"  {len(texts)} sentences of up to {tokens} tokens", flush=True)
        deployment, file = self.deployment, write_texts(self.scratch / "texts.txt", texts)
        shutil.rmtree(deployment.secret.parent, ignore_errors=True)
        self.deploy("--tokens", tokens, "--batch", SST2_BATCHES[tokens])
        self.step("encrypt", deployment.encrypt("--texts", file, "--truncate"))
        seconds = self.step("run", deployment.serve()).seconds
        files = (deployment.client, "--secret", deployment.secret, deployment.response)
        finished = self.step("decrypt", attempt("aegis-client", "decrypt", *files, "--json"))
        self.assertEqual(len(finished.answers), len(texts), finished)
        print(finished.stderr, end="")
        return finished.outputs, seconds

    def test_sst2(self) -> None:
        self.model = EXAMPLE
        sentences, labels = np.array(datasets.dev_sentences()), np.array(datasets.dev_labels())
        file = write_texts(self.scratch / "all.txt", sentences.tolist())
        plain = evaluate(EXAMPLE, "graph", "--texts", file, "--truncate")
        plans = deal_to_plans(np.array([len(answer["tokens"]) for answer in plain.answers]))
        encrypted, seconds = np.full_like(plain.outputs, np.nan), 0.0
        for tokens in sorted(set(plans.tolist())):
            rows = plans == tokens
            encrypted[rows], spent = self.classify(sentences[rows].tolist(), tokens)
            seconds += spent
        answered = np.isfinite(encrypted).all(1)
        same = answered & (encrypted.argmax(1) == plain.outputs.argmax(1))
        print(f"  same label on {same.sum()} of {len(same)}; {np.sum(~answered)} untrusted")
        print(f"  largest logit error {np.nanmax(np.abs(encrypted - plain.outputs)):.5f}")
        print_scores("plaintext", plain.outputs, labels)
        print_scores("encrypted", encrypted, labels)
        print(f"  {seconds / len(same):.2f} s a sentence on the server, {seconds:.0f} s in all")
        self.assertGreaterEqual(same.mean(), 0.99)

    def test_base(self) -> None:
        checkpoint, tokens = self.scratch / "checkpoint", SHAPE.positions
        write_bert_base(checkpoint)
        texts = seeded_texts([*range(8, tokens, 20), *[tokens] * 10], seed=2)
        self.prepare(checkpoint, tokens, write_texts(self.scratch / "samples.txt", texts))
        self.deploy()
        text = seeded_texts([tokens], seed=3)[0]
        self.check_logits(self.ask("--text", text), Bert(checkpoint).outputs([text]), 0.05)
        self.assertLessEqual(self.peak_bytes, 20 * GIB)

    def test_tokens2048(self) -> None:
        shape = Shape(layers=1, width=32, heads=1, ffn=64, labels=(), positions=2048)
        model = LongModel(self.scratch, shape, s_tok=32)
        options = ("--devices", 2, "--strategy", "aegis")
        self.step("compile", self.deployment.compile(model.path, *options))
        self.step("keygen", self.deployment.keygen())
        error = largest_error(self.ask("--text", model.text), model.expected)
        print(f"  largest error {error:.6f}, in values up to {abs(model.expected).max():.2f}")
        self.assertLessEqual(error, 0.001)

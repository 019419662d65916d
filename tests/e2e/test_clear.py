"""Importing, calibrating and evaluating in the clear, against the oracle."""

import json
import shutil

import numpy as np

from tests.e2e.commands import EXAMPLE, CommandTest, evaluate, run, write_texts
from tests.e2e.seeded_model import ENCRYPTED_TOLERANCE, GRAPH_TOLERANCE, SMALL, TOKENS, SeededModel
from tests.oracle.bert import Bert
from tests.oracle.seeded_bert import Shape


class SeededInTheClear(CommandTest):
    def check_both_levels(self, shape: Shape, tokens: int = TOKENS) -> None:
        model = SeededModel(self.scratch, shape, tokens)
        texts, file = model.held_out(3, 5, tokens - 1, tokens)
        expected = model.oracle.outputs(texts)
        for level, tolerance in (("graph", GRAPH_TOLERANCE), ("he", ENCRYPTED_TOLERANCE)):
            outputs = evaluate(model.path, level, "--texts", file).outputs
            self.assert_close(outputs, expected, tolerance)

    def test_f32(self) -> None:
        self.check_both_levels(Shape())

    def test_f16_with_sizes_that_are_no_powers_of_two(self) -> None:
        self.check_both_levels(Shape(width=30, heads=3, ffn=50, dtype="F16"), tokens=11)

    def test_bf16_embedding_model(self) -> None:
        self.check_both_levels(Shape(labels=(), dtype="BF16"))

    def test_embedded_input_from_one_token_up(self) -> None:
        model = SeededModel(self.scratch, Shape())
        embedded = model.oracle.embed(model.held_out(TOKENS)[0][0])
        for length in (1, TOKENS - 1, TOKENS):
            np.save(self.scratch / "input.npy", embedded[:length].astype(np.float32))
            outputs = evaluate(model.path, "graph", "--input", self.scratch / "input.npy").outputs
            self.assert_close(outputs, [model.oracle.output(embedded[:length])], GRAPH_TOLERANCE)

    def test_every_table_format_gives_the_same_answers(self) -> None:
        model = SeededModel(self.scratch, SMALL)
        texts = ["ba, de fis", "GO unknown"]
        tables = {
            "texts.txt": texts,
            "texts.tsv": ["label\tsentence", *(f"0\t{text}" for text in texts)],
            "texts.csv": ["text,label", *(f'"{text}",0' for text in texts)],
            "texts.jsonl": [json.dumps({"text": text}) for text in texts],
        }
        for name, lines in tables.items():
            file = write_texts(self.scratch / name, lines)
            outputs = evaluate(model.path, "graph", "--texts", file).outputs
            self.assert_close(outputs, model.oracle.outputs(texts), GRAPH_TOLERANCE)

    def test_calibration_truncates_long_samples_and_says_so(self) -> None:
        model = SeededModel(self.scratch, SMALL)
        _, samples = model.held_out(4, 2 * TOKENS)
        ranges = model.path.with_suffix(".ranges.yaml")
        ranges.unlink()
        finished = run("aegisc", "calibrate", model.path, "--samples", samples)
        self.assertRegex(finished.stderr, "truncat|cut")
        self.assertTrue(ranges.exists())

    def test_a_model_moves_with_its_checkpoint(self) -> None:
        model = SeededModel(self.scratch / "before", SMALL)
        expected = model.oracle.outputs(["ba de"])
        shutil.move(model.folder, self.scratch / "after")
        moved = self.scratch / "after" / model.path.name
        self.assert_close(
            evaluate(moved, "graph", "--text", "ba de").outputs, expected, GRAPH_TOLERANCE
        )


class ExampleInTheClear(CommandTest):
    TEXTS = (
        ("A charming and beautifully made film!", "positive"),
        ("dull, lifeless and far too long", "negative"),
        ("The café scene is a delight", "positive"),
        (" ".join(["bad"] * 62), "negative"),
    )

    def test_example_matches_the_oracle(self) -> None:
        oracle = Bert(EXAMPLE.with_suffix(""))
        texts = [text for text, _ in self.TEXTS]
        file = write_texts(self.scratch / "texts.txt", texts)
        exact = evaluate(EXAMPLE, "graph", "--texts", file)
        self.assert_close(exact.outputs, oracle.outputs(texts), GRAPH_TOLERANCE)
        for answer, (text, label) in zip(exact.answers, self.TEXTS, strict=True):
            self.assertEqual(answer["tokens"], oracle.tokenizer.encode(text))
            self.assertEqual(answer["label"], label)
        packed = evaluate(EXAMPLE, "he", "--texts", file)
        self.assert_close(packed.outputs, exact.outputs, ENCRYPTED_TOLERANCE)

    def test_example_is_at_most_three_megabytes(self) -> None:
        files = EXAMPLE.with_suffix("").iterdir()
        self.assertLessEqual(sum(file.stat().st_size for file in files), 3_000_000)

"""Answers are rounded above their noise, and no further than their accuracy allows."""

import numpy as np

from tests.e2e.commands import TOY, CommandTest, Deployment
from tests.oracle.safetensors_file import Array


def step_of(outputs: Array) -> float:
    """The largest power of two that divides them all."""
    return float(np.gcd.reduce(np.rint(outputs * 2**20).astype(np.int64), axis=None)) / 2**20


class Rounding(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.files, self.input = Deployment(self.scratch), self.scratch / "x.npy"
        self.x = np.random.default_rng(1).uniform(-4, 4, (16, 32)).astype(np.float32)
        np.save(self.input, self.x)

    def compile(self, bound: int, output: str) -> None:
        model = self.scratch / "model.aegis"
        model.write_text(f"input x: [16, 32] in [-{bound}, {bound}]\noutput {output}\n")
        self.files.compile(model, *TOY)

    def test_a_quiet_plan_keeps_twenty_bits(self) -> None:
        self.compile(4, "x + x")
        self.assertEqual(step_of(self.files.trial("--input", self.input).outputs), 2**-20)

    def test_other_keys_mostly_give_the_very_same_answers(self) -> None:
        """At this range a bootstrap's noise is several times 2^-20, and would show in most."""
        self.compile(256, "bootstrap(x)")
        first = self.files.answer("--input", self.input).outputs
        second = self.files.trial("--input", self.input).outputs
        self.assertEqual(step_of(first), step_of(second))
        self.assertGreater(np.mean(first == second), 0.6)
        self.assert_close(first[0], self.x, 2e-4)

    def test_a_loose_range_costs_a_shallow_model_little(self) -> None:
        self.compile(4, "(x + x) in [-1e6, 1e6]")
        self.assertLessEqual(step_of(self.files.trial("--input", self.input).outputs), 2**-14)
        self.compile(1000000, "x + x")
        self.assertEqual(step_of(self.files.trial("--input", self.input).outputs), 2**-14)

"""Under the double, split plans give the CPU back end's response byte for byte."""

import unittest
from pathlib import Path

import numpy as np

from tests.cuda.model_run import DOUBLE, double
from tests.e2e.commands import TOY, Argument, attempt, resized_ring, run
from tests.e2e.split_run import STRATEGIES, Narrowing, SplitRun, SplitTest
from tests.e2e.test_mpi import has_open_mpi, launch

POWER = """input x: [2, 2] in [-1, 1]
layout { s_tok = 2 }
y = x
repeat 16 as layer {
    y = y * x
}
output y
"""


class SplitPlans(SplitTest):
    def check(self, model: Path, tokens: Path, *options: Argument, seed: int) -> SplitRun:
        split = SplitRun(self.scratch / str(seed), model, tokens, *options)
        order = double(seed=seed, devices=7) | (double(queue=8) if seed % 2 else {})
        run(DOUBLE / "aegis-run", *split.files(), "--backend", "cuda", *self.reports, **order)
        self.assert_answered(split)
        return split

    def test_each_strategy_on_two_three_and_four_devices(self) -> None:
        model, tokens, answer = Narrowing(self.scratch).write()
        cases = [(strategy, devices) for strategy in STRATEGIES for devices in (2, 3, 4)]
        for seed, (strategy, devices) in enumerate(cases):
            options = (*TOY, "--strategy", strategy, "--devices", devices)
            split = self.check(model, tokens, *options, seed=seed)
            self.assertEqual(split.aggregates(), strategy == "cinnamon")
            self.assert_close(split.decrypt().outputs[0], answer, 1e-4)

    def test_devices_without_limbs_or_columns(self) -> None:
        model, tokens, _ = Narrowing(self.scratch).write()
        for seed, strategy in enumerate(STRATEGIES):
            self.check(model, tokens, *TOY, "--strategy", strategy, "--devices", 7, seed=seed)

    def test_rows_that_take_three_passes(self) -> None:
        model, tokens, _ = Narrowing(self.scratch, inputs=8, outputs=8).write()
        options = (*resized_ring(self.scratch, "toy", 13), "--strategy", "coeff", "--devices", 3)
        self.check(model, tokens, *options, seed=1)

    def test_products_and_a_bootstrap(self) -> None:
        model, tokens = self.scratch / "power.aegis", self.scratch / "power.npy"
        model.write_text(POWER)
        values = np.array([[1, -0.875], [0.9375, -1]])
        np.save(tokens, values.astype(np.float32))
        many_giant_steps = (*resized_ring(self.scratch, "toy", 11), "--hoist", "off")
        for seed, (strategy, devices) in enumerate(zip(STRATEGIES, (3, 4, 2), strict=True)):
            ring = many_giant_steps if strategy == "cinnamon" else TOY
            options = (*ring, "--strategy", strategy, "--devices", devices)
            split = self.check(model, tokens, *options, seed=seed)
            self.assertGreater(split.report["bootstraps"], 0)
            self.assertEqual(split.aggregates(), strategy == "cinnamon")
            self.assert_close(split.decrypt().outputs[0], values**17, 1e-2)

    def test_a_failed_exchange_stops_every_device(self) -> None:
        model, tokens, _ = Narrowing(self.scratch).write()
        split = SplitRun(
            self.scratch / "run", model, tokens, *TOY, "--strategy", "limb", "--devices", 3
        )
        for fault, cause in (("break_group", "NCCL error"), ("stall_group", "no device has adv")):
            command = (*split.files(), "--backend", "cuda", "--timeout", 2)
            finished = attempt(DOUBLE / "aegis-run", *command, **double(victim=1, **{fault: 5}))
            self.assertEqual(finished.status, 1, finished)
            self.assertRegex(finished.stderr, rf"(?s){cause}.*device 1: .*compute at .*\(call ")
            self.assertFalse(split.response.exists())

    @unittest.skipUnless(has_open_mpi(), "needs Open MPI: run make deps")
    def test_a_rank_for_each_gpu(self) -> None:
        model, tokens, _ = Narrowing(self.scratch).write()
        for strategy in ("coeff", "cinnamon"):
            options = (*TOY, "--strategy", strategy, "--devices", 2)
            split = SplitRun(self.scratch / strategy, model, tokens, *options)
            rank = (DOUBLE / "aegis-run", *split.files(), "--backend", "cuda", *self.reports)
            finished = launch(rank, rank)
            self.assertEqual(finished.status, 0, finished)
            self.assert_answered(split)

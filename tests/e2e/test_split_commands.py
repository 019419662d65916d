"""The strategies that cut ciphertexts, from the command line and under MPI."""

import unittest
from typing import Any

from tests.e2e.attention_run import read_json
from tests.e2e.commands import ROOT, TOY, attempt, run
from tests.e2e.split_run import STRATEGIES, Narrowing, SplitRun, SplitTest
from tests.e2e.test_mpi import SERVER, has_open_mpi, launch

BERT_BASE = ROOT / "dsl/models/bert-base.aegis"
TOLERANCE = 1e-4


class SplitCommands(SplitTest):
    def setUp(self) -> None:
        super().setUp()
        self.model, self.tokens, self.answer = Narrowing(self.scratch).write()

    def split(self, strategy: str, devices: int) -> SplitRun:
        options = (*TOY, "--strategy", strategy, "--devices", devices)
        return SplitRun(self.scratch / strategy, self.model, self.tokens, *options)

    @unittest.skipUnless(has_open_mpi(), "needs Open MPI: run make deps")
    def test_ranks_that_hold_only_their_share_of_the_keys(self) -> None:
        for strategy, devices in zip(STRATEGIES, (2, 3, 4), strict=True):
            split = self.split(strategy, devices)
            self.assertEqual(split.aggregates(), strategy == "cinnamon")
            finished = launch(*[(SERVER, *split.files(), *self.reports)] * devices)
            self.assertEqual(finished.status, 0, finished)
            self.assert_answered(split)
            self.assert_close(split.decrypt().outputs[0], self.answer, TOLERANCE)

            tried = launch(*[(SERVER, split.plan, "--input", self.tokens, "--json")] * devices)
            self.assertEqual(tried.status, 0, tried)
            self.assert_close(tried.outputs[0], self.answer, TOLERANCE)

    @unittest.skipUnless(has_open_mpi(), "needs Open MPI: run make deps")
    def test_ranks_with_different_kernels(self) -> None:
        split = self.split("limb", 2)
        run("aegis-run", *split.files(), *self.reports, "--backend", "cpu")
        self.assert_answered(split)
        if read_json(self.stats)["kernels"] == "portable":
            self.skipTest("needs a second variant of the kernels")
        rank = (SERVER, *split.files(), "--backend", "cpu")
        finished = launch(rank, ("env", "AEGIS_KERNELS=portable", *rank))
        self.assertEqual(finished.status, 1, finished)
        self.assertIn("set AEGIS_KERNELS", finished.stderr)
        self.assertFalse(split.response.exists())

    def test_more_devices_than_shares(self) -> None:
        for strategy, most in (("limb", 35), ("cinnamon", 35), ("coeff", 16)):
            command = (self.model, "-o", self.scratch / "x.plan", *TOY, "--strategy", strategy)
            run("aegisc", *command, "--devices", most)
            finished = attempt("aegisc", *command, "--devices", most + 1)
            self.assertEqual(finished.status, 1, finished)
            self.assertIn(f"use at most --devices {most}", finished.stderr)

    def test_bert_base_keeps_one_devices_program(self) -> None:
        def compiled(strategy: str, devices: int) -> tuple[dict[str, Any], int]:
            plan, report = self.scratch / "bert.plan", self.scratch / "report.json"
            shape = ("--tokens", 128, "--params", "paper", "--target", "a100", "--allow-oversize")
            choice = ("--strategy", strategy, "--devices", devices)
            run("aegisc", BERT_BASE, "-o", plan, *shape, *choice, "--report", report)
            return read_json(report), plan.stat().st_size

        whole, whole_size = compiled("limb", 1)
        for strategy in ("limb", "coeff"):
            report, size = compiled(strategy, 4)
            self.assertLess(size, 1.1 * whole_size)
            self.assertEqual(report["key_switches"], whole["key_switches"])
            self.assertLess(max(report["peak_bytes"]), 0.3 * whole["peak_bytes"][0])
            sent = report["comm_bytes"]
            self.assertGreater(min(sent["attention"], sent["ffn"]), 0)
            for part, total in sent.items():
                self.assertEqual(sum(row["comm_bytes"][part] for row in report["layers"]), total)

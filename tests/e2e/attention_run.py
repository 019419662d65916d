"""A small model whose devices must talk, and checks on what a run of it reports."""

import json
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from tests.e2e.commands import TOY, TWO_STREAMS, CommandTest, Deployment

MODEL = """input x: [32, 32] in [-0.25, 0.25]
output x + attention(x, x, x, heads = 2)
layout { s_tok = 8 }
"""


def read_json(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text())


class AttentionRun(Deployment):
    """Compiled, with keys and a request."""

    def __init__(self, folder: Path, devices: int) -> None:
        super().__init__(folder)
        self.devices, self.input = devices, folder / "input.npy"
        model = folder / "model.aegis"
        model.write_text(MODEL)
        options = ("--devices", devices, "--report", folder / "report.json")
        self.compile(model, *TOY, *TWO_STREAMS, *options)
        self.report = read_json(folder / "report.json")
        tokens = np.random.default_rng(1).uniform(-0.25, 0.25, (30, 32))
        np.save(self.input, tokens.astype(np.float32))
        self.keygen()
        self.encrypt("--input", self.input)


class ReportingTest(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.stats, self.trace = self.scratch / "stats.json", self.scratch / "trace.json"
        self.reports = ("--stats", self.stats, "--trace", self.trace)

    def assert_reports_match(self, deployment: AttentionRun) -> list[dict[str, Any]]:
        """Checks --stats and --trace against the compiler's report; returns the trace's sends."""
        stats, report = read_json(self.stats), deployment.report
        self.assertGreater(report["comm_bytes"]["total"], 0)
        self.assertEqual(stats["comm_bytes"]["total"], report["comm_bytes"]["total"])
        self.assertEqual(stats["peak_bytes"], report["peak_bytes"])

        slices = [event for event in read_json(self.trace)["traceEvents"] if event["ph"] == "X"]
        for kind in ("send", "receive"):
            moved = sum(event["args"]["bytes"] for event in slices if event["cat"] == kind)
            self.assertEqual(moved, report["comm_bytes"]["total"])
        for device in range(deployment.devices):
            compute = [event for event in slices if (event["pid"], event["tid"]) == (device, 0)]
            calls = [event for event in compute if event["cat"] == "call"]
            self.assertIn(2, [event["args"].get("line") for event in calls])
            compute.sort(key=lambda event: (event["ts"], event["dur"]))
            for before, after in pairwise(compute):
                self.assertLessEqual(before["ts"] + before["dur"], after["ts"] + 0.002)
        return [event for event in slices if event["cat"] == "send"]

    def assert_throttled(self, sends: list[dict[str, Any]], megabytes_a_second: float) -> None:
        """A lower bound on time, which a busy machine cannot break."""
        for send in sends:
            self.assertGreaterEqual(send["dur"] + 0.01, send["args"]["bytes"] / megabytes_a_second)

"""The benchmark on the smallest ring, against peers that only print a report."""

import json
import sys
from pathlib import Path
from typing import Any

from tests.e2e.commands import BUILD, CommandTest, attempt

SHAPE = {"limbs": 35, "special_limbs": 12, "digits": 3, "bits": 30}


class Bench(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        (self.scratch / "tests").symlink_to(BUILD / "tests")

    def script(self, name: str, body: str) -> Path:
        path = self.scratch / name
        path.write_text(f"#!/bin/sh\n{body}\n")
        path.chmod(0o755)
        return path

    def peer(self, name: str, seconds: float, **fields: object) -> Path:
        report = {"version": 1, "name": name, "seconds": [9, seconds, 9, 9], **SHAPE, **fields}
        return self.script(name, f"echo chatter; echo '{json.dumps(report)}'")

    def bench(self, *arguments: str | Path) -> dict[str, Any]:
        module = ("-B", "-m", "tests.bench.side_by_side")
        finished = attempt(sys.executable, *module, self.scratch, "--log-n", 10, *arguments)
        self.assertEqual(finished.status, 0, finished)
        return json.loads((self.scratch / "bench.json").read_text())

    def test_every_work_is_timed_and_right(self) -> None:
        results = self.bench("--only", "ntt", "rotate", "multiply", "bootstrap")
        for key in ("ntt_us", "rotate_ms", "multiply_ms", "bootstrap_s", "bootstrap_peak_bytes"):
            self.assertGreater(results[key], 0)
        self.assertGreaterEqual(results["bootstrap_bits"], 15)
        self.assertEqual(results["bootstrap_levels_left"], 9)

    def test_the_ratio_is_to_the_fastest_peer_with_equal_and_correct_work(self) -> None:
        peers = [
            self.peer("slow", 4),
            self.peer("fast", 2),
            self.peer("fewer-limbs", 1, limbs=34),
            self.peer("wrong", 1, bits=0.5),
            self.peer("nan", 1, bits=float("nan")),
            self.peer("instant", 0),
            self.script("silent", "true"),
            self.script("failing", "echo no memory >&2; exit 3"),
        ]
        absent = ("--pypi", "openfhe", "--python", self.scratch / "no-python")
        results = self.bench("--only", "rotate", "--peers", *peers, *absent)
        comparison = results["comparisons"]["rotate"]
        self.assertEqual(comparison["fastest_peer"], "fast")
        self.assertAlmostEqual(comparison["speedup"], 2000 / results["rotate_ms"])
        self.assertEqual(comparison["peers"][2]["differences"], ["limbs 34, not 35"])
        reasons = ("wrong", "wrong", "positive numbers", "no JSON", "status 3: no memory")
        for report, reason in zip(comparison["peers"][3:], reasons, strict=True):
            self.assertIn(reason, report["skipped"])
        self.assertIn("no-python", results["not_installed"]["openfhe"])

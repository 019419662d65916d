"""What the tools say about keys and their security, and the memory that keys take."""

import json
import math
import re
import unittest
from fractions import Fraction
from pathlib import Path

import numpy as np

from tests.e2e.commands import (
    BUILD,
    SANITIZED,
    TOY,
    Argument,
    CommandTest,
    Deployment,
    Finished,
    attempt,
    resized_ring,
    run,
)

MODEL = """input x: [32, 16] in [-0.25, 0.25]
output bootstrap(x + attention(x, x, x, heads = 2))
"""
BUDGET_MIB = 40


def wrap_chance(weight: int, wraps: int) -> float:
    """That a sum of weight + 1 uniforms on [-1/2, 1/2] reaches `wraps`, in closed form."""
    n = weight + 1
    x = Fraction(n, 2) - wraps
    tail = sum((-1) ** k * math.comb(n, k) * (x - k) ** n for k in range(math.floor(x) + 1))
    return float(2 * tail / math.factorial(n))


def within_budget(program: str, *arguments: Argument) -> Finished:
    script = f'ulimit -v {BUDGET_MIB * 1024}; exec "$@" --threads 1'
    return attempt(Path("/bin/sh"), "-c", script, "sh", BUILD / "bin" / program, *arguments)


class Keys(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.model, self.files = self.scratch / "model.aegis", Deployment(self.scratch)
        self.model.write_text(MODEL)

    def test_the_report_states_the_security_and_the_chance_of_failure(self) -> None:
        self.files.compile(self.model, "--report", self.scratch / "report.json")
        report = json.loads((self.scratch / "report.json").read_text())
        self.assertTrue(report["secure"])
        claim = rf"uniform ternary secret, log PQ = {report['log_pq']:.1f} <= 1747 \(.*guidelines"
        self.assertRegex(report["security"], claim)
        self.assertRegex(report["security"], r"weight-32 .* <= 349 \(sparse-key-estimate\)")
        expected = math.log2(wrap_chance(32, 16) * 2**16 * report["bootstraps"])
        self.assert_close(report["failure_log2"], expected, 0.01)

    def test_the_sparse_secret_encrypts_only_at_the_base_prime(self) -> None:
        self.files.compile(self.model, *TOY)
        listing = run("aegis-run", self.files.plan, "--disassemble").stdout
        switches = re.findall(r'key_switch (\S+) key \d+ "[^"]*to the sparse', listing)
        self.assertEqual(set(switches), {"{0}"})

    @unittest.skipIf(SANITIZED, "the sanitizers need terabytes of addresses")
    def test_keygen_streams_keys_that_the_server_has_no_room_for(self) -> None:
        files = self.files
        files.compile(self.model, *resized_ring(self.scratch, "toy", 11), "--hoist", "on")
        made = within_budget("aegis-client", "keygen", files.client, "-o", files.keys.parent)
        self.assertEqual(made.status, 0, made)
        needed = re.search(r"(?s)on disk, ([\d.]+) MiB in the server's memory.*wrote", made.stderr)
        self.assertGreater(float(needed[1]), BUDGET_MIB)

        np.save(self.scratch / "x.npy", np.zeros((1, 16)))
        files.encrypt("--input", self.scratch / "x.npy")
        request = ("--keys", files.keys, "--in", files.request, "--out", files.response)
        served = within_budget("aegis-run", files.plan, *request)
        self.assertEqual(served.status, 1, served)
        cause = rf"(?s)memory: (\S+ MiB).*needs \1 of memory, but only {BUDGET_MIB}.0 MiB is avail"
        self.assertRegex(served.stderr, cause)

"""What the compiler and the server report, and which of their bytes must never vary."""

import json

from tests.e2e.commands import TOY, CommandTest, Deployment, run
from tests.e2e.seeded_model import SMALL, SeededModel

DEVICES = 2
TOKENS = 32  # enough for a ciphertext on each device


class Plans(CommandTest):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.model = SeededModel(cls.common, SMALL, TOKENS)
        cls.deployment = deployment = Deployment(cls.common)
        report, stats = cls.common / "report.json", cls.common / "stats.json"
        cls.steps = [
            deployment.compile(cls.model.path, *TOY, "--devices", DEVICES, "--report", report),
            deployment.keygen(),
            deployment.encrypt("--text", "ba de fi"),
            deployment.serve("--threads", 1, "--stats", stats),
            deployment.decrypt(),
        ]
        cls.report, cls.stats = json.loads(report.read_text()), json.loads(stats.read_text())
        cls.response = deployment.response.read_bytes()

    def test_every_tool_says_that_the_plan_is_insecure(self) -> None:
        for step in self.steps:
            self.assertRegex(step.stderr, "(?i)insecure", step.command)

    def test_report_fields(self) -> None:
        report = self.report
        self.assertIsInstance(report["strategy"], str)
        self.assertEqual((report["devices"], report["log_n"]), (DEVICES, 10))
        counts = ("log_pq", "bootstraps", "key_switches", "key_bytes", "weight_bytes")
        for field in (*counts, "predicted_seconds"):
            self.assertGreater(report[field], 0, field)
        self.assertEqual(len(report["peak_bytes"]), DEVICES)
        sent = report["comm_bytes"]
        self.assertLessEqual(sent["attention"] + sent["ffn"], sent["total"])
        for field in ("bootstraps", "key_switches"):
            self.assertEqual(sum(layer[field] for layer in report["layers"]), report[field])
        for field in ("key_bytes", "weight_bytes"):
            used = [layer[field] for layer in report["layers"]]
            self.assertLessEqual(max(used), report[field], field)
            self.assertGreaterEqual(sum(used), report[field], field)
        by_device = zip(*(layer["peak_bytes"] for layer in report["layers"]), strict=True)
        self.assertEqual([max(peaks) for peaks in by_device], report["peak_bytes"])

    def test_stats_agree_with_the_report(self) -> None:
        stats = self.stats
        self.assertEqual(stats["backend"], "cpu")
        self.assertIn(stats["kernels"], ("portable", "avx2", "avx512", "avx512-ifma"))
        self.assertGreater(stats["seconds"], 0)
        self.assertGreater(stats["setup_seconds"], 0)
        for field in ("wait_seconds", "busy_seconds", "peak_bytes"):
            self.assertEqual(len(stats[field]), DEVICES, field)
        self.assertGreater(stats["comm_bytes"]["total"], 0)
        self.assertEqual(stats["comm_bytes"]["total"], self.report["comm_bytes"]["total"])
        for counted, planned in zip(stats["peak_bytes"], self.report["peak_bytes"], strict=True):
            self.assertTrue(0 < counted <= planned, (counted, planned))

    def test_response_does_not_depend_on_the_thread_count(self) -> None:
        self.deployment.serve("--threads", 3)
        self.assertTrue(self.deployment.response.read_bytes() == self.response)

    def test_response_does_not_depend_on_the_kernels(self) -> None:
        stats = self.scratch / "stats.json"
        self.deployment.serve("--stats", stats, AEGIS_KERNELS="portable")
        self.assertEqual(json.loads(stats.read_text())["kernels"], "portable")
        self.assertTrue(self.deployment.response.read_bytes() == self.response)

    def test_compiling_again_gives_the_same_bytes(self) -> None:
        again = Deployment(self.scratch)
        again.compile(self.model.path, *TOY, "--devices", DEVICES)
        self.assertTrue(again.plan.read_bytes() == self.deployment.plan.read_bytes())
        self.assertTrue(again.client.read_bytes() == self.deployment.client.read_bytes())

    def test_encrypting_again_gives_other_bytes_of_the_same_size(self) -> None:
        again = Deployment(self.scratch)
        again.client, again.secret = self.deployment.client, self.deployment.secret
        first = self.deployment.request.read_bytes()
        for text in ("ba de fi", "ba de fi go ku la me"):
            again.encrypt("--text", text)
            self.assertEqual(again.request.stat().st_size, len(first))
            self.assertFalse(again.request.read_bytes() == first)

    def test_every_stage_has_a_dump(self) -> None:
        expected = {"ast": "attention", "graph": "gelu", "he": "bootstrap", "poly": "routine"}
        for stage, pattern in expected.items():
            dump = run("aegisc", self.model.path, *TOY, "--emit", stage).stdout
            self.assertRegex(dump.lower(), pattern, stage)

    def test_verify_and_disassemble(self) -> None:
        run("aegis-run", self.deployment.plan, "--verify")
        listing = run("aegis-run", self.deployment.plan, "--disassemble").stdout
        for device in range(DEVICES):
            self.assertIn(f"device {device}", listing)

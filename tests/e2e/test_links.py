"""What a run on threads counts and traces, throttled links, and simulated runs."""

from tests.e2e.attention_run import AttentionRun, ReportingTest, read_json
from tests.e2e.commands import attempt, run


class Links(ReportingTest):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.two = AttentionRun(cls.common, 2)

    def test_counts_match_the_report_and_throttling_changes_no_byte(self) -> None:
        self.two.serve(*self.reports)
        self.assert_reports_match(self.two)
        expected = self.two.response.read_bytes()
        self.two.serve(*self.reports, "--link-rate", 5, "--threads", 1)
        self.assert_throttled(self.assert_reports_match(self.two), 5)
        self.assertEqual(self.two.response.read_bytes(), expected)

    def test_simulation(self) -> None:
        finished = run("aegis-run", self.two.plan, "--simulate", *self.reports)
        self.assertIn("predicted", finished.stdout)
        self.assert_reports_match(self.two)
        stats = read_json(self.stats)
        self.assertEqual((stats["backend"], stats["kernels"]), ("simulated", "cpu"))
        self.assert_close(stats["seconds"], self.two.report["predicted_seconds"], 1e-6)
        run("aegis-run", self.two.plan, "--simulate", "--target", "h100", *self.reports)
        self.assertEqual(read_json(self.stats)["kernels"], "h100")

    def test_refusals(self) -> None:
        simulate = ("aegis-run", self.two.plan, "--simulate")
        self.assert_refused("a1000", *simulate, "--target", "a1000")
        self.assert_refused("both name", *simulate, "--stats", self.stats, "--trace", self.stats)
        self.assert_refused("would destroy", *simulate, "--trace", self.two.plan)
        self.assert_refused("absent", "aegis-run", "--measure-target", self.scratch / "absent/t")

    def test_wrong_usage(self) -> None:
        plan = self.two.plan
        for cause, *arguments in (
            ("missing NAME.plan", "--simulate"),
            ("takes no plan", plan, "--measure-target", self.stats),
            ("--target goes with", plan, "--verify", "--target", "cpu"),
            ("--trace shows", plan, "--verify", "--trace", self.trace),
            ("--link-rate and", plan, "--simulate", "--link-rate", 1),
            ("--link-rate", plan, "--input", self.two.input, "--link-rate", 0),
        ):
            finished = attempt("aegis-run", *arguments)
            self.assertEqual(finished.status, 2, finished)
            self.assertIn(cause, finished.stderr)

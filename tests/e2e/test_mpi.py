"""A process for each device, under Open MPI, on loopback and shared memory only."""

import os
import shutil
import signal
import subprocess
import time
import unittest
from collections.abc import Sequence
from pathlib import Path

from tests.e2e.attention_run import AttentionRun, ReportingTest
from tests.e2e.commands import (
    BUILD,
    TOY,
    TWO_STREAMS,
    Argument,
    Deployment,
    Finished,
    attempt,
    evaluate,
)

PATIENCE = 120  # seconds
LOCAL_ONLY = (
    "--allow-run-as-root --oversubscribe --bind-to none --mca plm isolated --mca pml ob1 "
    "--mca btl self,vader --mca oob_tcp_if_include lo --mca btl_tcp_if_include lo "
    f"--timeout {PATIENCE}"
).split()
SERVER = BUILD / "bin/aegis-run"
MPIRUN = Path(shutil.which("mpirun") or "/absent")
CRAWL = ("--link-rate", "0.00001")  # no transfer ever ends


def has_open_mpi() -> bool:
    built_with_mpi = os.environ.get("AEGIS_MPI") != ""
    return built_with_mpi and MPIRUN.exists() and "Open MPI" in attempt(MPIRUN, "--version").stdout


def launch_words(ranks: Sequence[Sequence[Argument]]) -> list[str]:
    """mpirun's arguments for one command line a rank."""
    return LOCAL_ONLY + [str(word) for rank in ranks for word in (":", "-n", 1, *rank)][1:]


def launch(*ranks: Sequence[Argument]) -> Finished:
    return attempt(MPIRUN, *launch_words(ranks))


@unittest.skipUnless(has_open_mpi(), "needs Open MPI: run make deps")
class Mpi(ReportingTest):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.two = AttentionRun(cls.common / "two", 2)
        cls.three = AttentionRun(cls.common / "three", 3)

    def setUp(self) -> None:
        super().setUp()
        (self.scratch / "out").mkdir()
        self.response = self.scratch / "out/response.ct"

    def serve(self, deployment: Deployment, *options: Argument, **other: Path) -> list[Argument]:
        plan, keys, request = (
            other.get(name, getattr(deployment, name)) for name in ("plan", "keys", "request")
        )
        return [SERVER, plan, "--keys", keys, "--in", request, "--out", self.response, *options]

    def assert_failed(self, status: int, stderr: str, cause: str) -> None:
        self.assertNotEqual(status, 0)
        self.assertRegex(stderr, cause)
        self.assertEqual(stderr.count("aegis-run: "), 1, stderr)
        self.assertEqual(list(self.response.parent.iterdir()), [])

    def assert_job_refused(self, cause: str, *ranks: Sequence[Argument]) -> None:
        finished = launch(*ranks)
        self.assertEqual(finished.status, 1, finished)
        self.assert_failed(finished.status, finished.stderr, cause)

    def test_the_same_bytes_and_counts_as_threads(self) -> None:
        for deployment in (self.two, self.three):
            deployment.serve()
            finished = launch(*[self.serve(deployment, *self.reports)] * deployment.devices)
            self.assertEqual(finished.status, 0, finished)
            self.assertEqual(self.response.read_bytes(), deployment.response.read_bytes())
            self.assert_reports_match(deployment)
            self.assertEqual(finished.stderr.count("layer 1/1"), 1, finished)

    def test_a_slow_link_is_not_a_stall(self) -> None:
        rate = round(self.two.report["comm_bytes"]["total"] / 8e6, 4)  # at least 4 s each way
        options = (*self.reports, "--link-rate", str(rate), "--timeout", 3)
        finished = launch(*[self.serve(self.two, *options)] * 2)
        self.assertEqual(finished.status, 0, finished)
        self.assert_throttled(self.assert_reports_match(self.two), rate)

    def test_trying_a_plan(self) -> None:
        source = ("--input", self.two.input)
        finished = launch(*[(SERVER, self.two.plan, *source, "--json")] * 2)
        self.assertEqual(finished.status, 0, finished)
        expected = evaluate(self.two.plan.with_suffix(".aegis"), "graph", *source).outputs
        self.assert_close(finished.outputs, expected, 0.01)

    def test_the_wrong_number_of_ranks(self) -> None:
        for count in (1, 3):
            self.assert_job_refused("mpirun -n 2", *[self.serve(self.two)] * count)

    def test_a_rank_with_other_files(self) -> None:
        other = Deployment(self.scratch / "other")
        other.compile(
            self.two.plan.with_suffix(".aegis"), *TOY, *TWO_STREAMS, "--devices", 2, "--tokens", 16
        )
        other.client = self.two.client
        other.keygen()
        other.secret = self.two.secret
        other.encrypt("--input", self.two.input)
        for cause, files in (
            ("rank 1: its plan differs", {"plan": other.plan}),
            ("rank 1: its request differs", {"request": other.request}),
            ("rank 1: .*other/keys/eval.keys", {"keys": other.keys}),
            ("rank 1: .*absent", {"keys": self.scratch / "absent"}),
        ):
            self.assert_job_refused(cause, self.serve(self.two), self.serve(self.two, **files))

    def test_a_rank_that_is_stuck_on_a_file(self) -> None:
        os.mkfifo(self.scratch / "pipe")
        command = (SERVER, self.two.plan, "--input", self.scratch / "pipe", "--timeout", 3)
        self.assert_job_refused("rank 0 has stalled.*reading the input", command, command)

    def check_loss(self, victim: int, blow: signal.Signals, cause: str) -> None:
        """Each rank's shell records its process id, and then becomes the server."""
        command = self.serve(self.three, *CRAWL, "--timeout", 3)
        ids = [self.scratch / f"rank{rank}" for rank in range(3)]
        ranks = [("sh", "-c", 'echo $$ > "$0"; exec "$@"', path, *command) for path in ids]
        with subprocess.Popen(
            [MPIRUN, *launch_words(ranks)],
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        ) as job:
            try:
                self.assertTrue(any(line.startswith("keys:") for line in job.stderr))
                time.sleep(1.5)
                os.kill(int(ids[victim].read_text()), blow)
                stderr = job.stderr.read()
                self.assert_failed(job.wait(), stderr, cause + r".*instruction \d+ \(\w+")
            finally:
                job.terminate()

    def test_a_killed_rank(self) -> None:
        self.check_loss(1, signal.SIGKILL, "rank 1 has died")

    def test_a_stopped_rank(self) -> None:
        self.check_loss(2, signal.SIGSTOP, "rank 2 has died or stalled")

    def test_a_stopped_writer(self) -> None:
        self.check_loss(0, signal.SIGSTOP, "rank 0 has died or stalled")

"""A kill, Ctrl-C or a full disk during each write of each command leaves whole files, or none."""

import itertools
import resource
import signal
import subprocess
from collections.abc import Iterator
from pathlib import Path

from tests.e2e.commands import BUILD, TOY, Argument, CommandTest, attempt, write_texts
from tests.e2e.layered_run import TEXTS, LayeredRun, write_model
from tests.faults.faults import fault

PATIENCE = 60  # seconds


def contents(folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in folder.iterdir()}


class Interruptions(CommandTest):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        for blow in (signal.SIGINT, signal.SIGHUP):  # a background job inherits them ignored
            cls.addClassCleanup(signal.signal, blow, signal.signal(blow, signal.SIG_DFL))
        cls.model = write_model(cls.common)
        cls.two = LayeredRun(cls.common / "two", cls.model, 2).prepare()
        cls.samples = write_texts(cls.common / "samples.txt", TEXTS)

    def commands(self) -> Iterator[tuple[list[Argument], int]]:
        """Each, with how many files it writes. All of them go to the scratch folder."""
        out, two = self.scratch, self.two
        model, secret = out / "m.aegis", ("--secret", two.secret)
        serve = [two.plan, "--keys", two.keys, "--in", two.request, "--out", out / "response.ct"]
        yield ["aegisc", "import", self.common / "bert", "-o", model, "--tokens", 8], 1
        yield ["aegisc", "calibrate", model, "--samples", self.samples], 1
        yield ["aegisc", self.model, *TOY, "-o", out / "m.plan", "--report", out / "r.json"], 3
        yield ["aegis-client", "keygen", two.client, "-o", out, "--force"], 2
        yield ["aegis-client", "encrypt", two.client, *secret, "--text", "ba", "-o", out / "q"], 1
        yield ["aegis-run", *serve, "--stats", out / "s.json", "--trace", out / "t.json"], 3

    def check(self, blow: signal.Signals | None, status: int, said: str, nameless: bool) -> None:
        """The files that a command has replaced by its write number n are the n - 1 before it."""
        for command, writes in self.commands():
            for again, write in itertools.product((False, True), range(1, writes + 2)):
                before = {path: path.stat().st_ino for path in self.scratch.iterdir()}
                finished = attempt(*command, **fault(write, blow, nameless))
                if write > writes:
                    self.assertEqual(finished.status, 0, finished)
                    continue
                self.assertEqual(finished.status, status, (again, finished))
                self.assertIn(said, finished.stderr)
                after = {path: path.stat().st_ino for path in self.scratch.iterdir()}
                self.assertLessEqual(before.keys(), after.keys(), finished)
                self.assertLess(len(after.items() - before.items()), write, finished)
                self.assertEqual([path for path in after if path.name[0] == "."], [], finished)

    def test_a_kill(self) -> None:
        self.check(signal.SIGKILL, -signal.SIGKILL, "", nameless=True)

    def test_ctrl_c_where_temporary_files_have_names(self) -> None:
        self.check(signal.SIGINT, 1, "interrupted", nameless=False)

    def test_termination_where_temporary_files_have_names(self) -> None:
        command, _ = next(self.commands())
        for blow in (signal.SIGTERM, signal.SIGHUP):
            self.assertEqual(attempt(*command, **fault(1, blow, nameless=False)).status, -blow)
            self.assertEqual(contents(self.scratch), {})
        attempt(*command, **fault(1, signal.SIGKILL, nameless=False))
        self.assertRegex("".join(contents(self.scratch)), r"^\.aegis-\w{8}$")

    def test_a_full_disk(self) -> None:
        self.check(None, 1, "No space left on device", nameless=False)

    def test_a_disk_that_fills_in_the_middle_of_a_file(self) -> None:
        """The kernel's limit on the size of a file stands in for it."""

        def limit() -> None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))

        for (program, *arguments), _ in self.commands():
            self.assertEqual(attempt(program, *arguments).status, 0)
            before = contents(self.scratch)
            command = [str(word) for word in (BUILD / "bin" / program, *arguments)]
            finished = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit)
            self.assertEqual(finished.returncode, 1, finished)
            self.assertIn("cannot write", finished.stderr)
            self.assertTrue(contents(self.scratch) == before, command)

    def test_ctrl_c_stops_a_run_that_would_never_end(self) -> None:
        self.two.folder = self.scratch
        arguments = self.two.arguments("--link-rate", "0.00001", "--trace", self.scratch / "t")
        with subprocess.Popen(
            [str(word) for word in (BUILD / "bin/aegis-run", *arguments)],
            stderr=subprocess.PIPE,
            text=True,
        ) as server:
            try:
                self.assertTrue(any(line.startswith("keys:") for line in server.stderr))
                server.send_signal(signal.SIGINT)
                self.assertEqual(server.wait(PATIENCE), 1)
            finally:
                server.kill()
        self.assertFalse(self.two.response.exists())
        self.assertEqual([name for name in contents(self.scratch) if "layer1" not in name], [])

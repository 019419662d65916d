"""Drives the three programs through their command lines, as a user's script would."""

import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile
import time
import unittest
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tests.oracle.safetensors_file import Array

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("AEGIS_BUILD", ROOT / "build"))
EXAMPLE = ROOT / "dsl/models/sentiment.aegis"
SANITIZED = "AEGIS_SANITIZED" in os.environ
TOY = ("--params", "toy", "--insecure")
# Left to itself, auto may split the ciphertexts, and such a plan has no communication stream.
TWO_STREAMS = ("--strategy", "aegis")

Argument = str | int | Path


@dataclass(frozen=True)
class Finished:
    command: str
    status: int  # negative for a signal
    stdout: str
    stderr: str
    seconds: float
    peak_bytes: int  # resident
    cpu_seconds: float

    def __str__(self) -> str:
        return f"`{self.command}` ended with status {self.status}:\n{self.stderr}"

    @property
    def answers(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.stdout.splitlines()]

    @property
    def outputs(self) -> Array:
        """A JSON null becomes NaN."""
        return np.array([answer["output"] for answer in self.answers], np.float64)


def attempt(program: str | Path, *arguments: Argument, **environment: str) -> Finished:
    """Runs a built program, or the one at an absolute path, whatever its exit status."""
    command = [str(word) for word in (BUILD / "bin" / program, *arguments)]
    start = time.monotonic()
    with (
        tempfile.TemporaryFile("w+", errors="replace") as stdout,
        tempfile.TemporaryFile("w+", errors="replace") as stderr,
    ):
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            env=os.environ | environment,
        )
        _, wait_status, usage = os.wait4(process.pid, 0)
        status = process.returncode = os.waitstatus_to_exitcode(wait_status)
        stdout.seek(0)
        stderr.seek(0)
        seconds, peak_bytes = time.monotonic() - start, usage.ru_maxrss * 1024
        costs = (seconds, peak_bytes, usage.ru_utime + usage.ru_stime)
        return Finished(shlex.join(command), status, stdout.read(), stderr.read(), *costs)


def run(program: str | Path, *arguments: Argument, **environment: str) -> Finished:
    finished = attempt(program, *arguments, **environment)
    if finished.status != 0:
        raise AssertionError(str(finished))
    return finished


def resized_ring(folder: Path, preset: str, log_n: int) -> tuple[Argument, ...]:
    """Options for a preset's primes at another ring degree, which is insecure."""
    params = folder / f"{preset}-{log_n}.yaml"
    text = (ROOT / f"plans/params/{preset}.yaml").read_text()
    params.write_text(re.sub(r"log_n: \d+", f"log_n: {log_n}", text))
    return "--params", params, "--insecure"


def strategies() -> list[str]:
    return re.findall(r"--strategy (\S+)", run("aegisc", "--help").stdout)[0].split("|")


def evaluate(model: Path, level: str, *source: Argument) -> Finished:
    return run("aegisc", "eval", model, *source, "--at", level, "--json")


def run_demo(folder: Path, text: str, *options: Argument) -> Finished:
    return run(ROOT / "scripts/demo.sh", BUILD / "bin", folder, text, *options)


def read_demo_table(table: str) -> tuple[list[str], Array]:
    """The labels and the logits: the encrypted answer's, then the plaintext one's."""
    labels, *logits = (line.split()[-2:] for line in table.splitlines()[-3:])
    return labels, np.array(logits, np.float64).T


def write_texts(path: Path, texts: list[str]) -> Path:
    path.write_text("".join(f"{text}\n" for text in texts), encoding="utf-8")
    return path


def write_inputs(path: Path, inputs: list[list[str]]) -> Path:
    """JSON Lines, for inputs of one text or two."""
    objects = [dict(zip(("text", "text_pair"), texts, strict=False)) for texts in inputs]
    return write_texts(path, [json.dumps(fields) for fields in objects])


def largest_error(actual: ArrayLike, expected: ArrayLike) -> float:
    """NaN if any value is, so that `error <= tolerance` fails."""
    if np.shape(actual) != np.shape(expected):
        raise AssertionError(f"got shape {np.shape(actual)}, expected {np.shape(expected)}")
    return float(np.abs(np.subtract(actual, expected)).max())


class Deployment:
    """The files of one compiled model, and the commands that pass them between the roles."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        self.plan, self.client = folder / "model.plan", folder / "model.client"
        self.secret, self.keys = folder / "keys/secret.key", folder / "keys/eval.keys"
        self.request, self.response = folder / "request.ct", folder / "response.ct"

    def compile(self, model: Path, *options: Argument) -> Finished:
        return run("aegisc", model, "-o", self.plan, *options)

    def keygen(self) -> Finished:
        return run("aegis-client", "keygen", self.client, "-o", self.secret.parent)

    def encrypt(self, *source: Argument) -> Finished:
        files = (self.client, "--secret", self.secret, "-o", self.request)
        return run("aegis-client", "encrypt", *files, *source)

    def serve(self, *options: Argument, **environment: str) -> Finished:
        files = (self.plan, "--keys", self.keys, "--in", self.request, "--out", self.response)
        return run("aegis-run", *files, *options, **environment)

    def decrypt(self) -> Finished:
        files = (self.client, "--secret", self.secret, self.response)
        return run("aegis-client", "decrypt", *files, "--json")

    def answer(self, *source: Argument) -> Finished:
        """All four steps, each a process of its own."""
        self.keygen()
        self.encrypt(*source)
        self.serve()
        return self.decrypt()

    def trial(self, *source: Argument) -> Finished:
        return run("aegis-run", self.plan, *source, "--json")


def new_folder() -> Path:
    """Under the build folder, since keys can outgrow a /tmp that lives in memory."""
    return Path(tempfile.mkdtemp(prefix="test-", dir=BUILD))


class CommandTest(unittest.TestCase):
    """Gives a class the folder `common`, and each of its tests the folder `scratch`."""

    @classmethod
    def setUpClass(cls) -> None:
        cls.common = new_folder()
        cls.addClassCleanup(shutil.rmtree, cls.common)

    def setUp(self) -> None:
        self.scratch = new_folder()
        self.addCleanup(shutil.rmtree, self.scratch)

    def assert_close(self, actual: ArrayLike, expected: ArrayLike, tolerance: float) -> None:
        self.assertLessEqual(largest_error(actual, expected), tolerance)

    def assert_refused(self, cause: str, program: str, *arguments: Argument) -> None:
        """Expects status 1, no result, and a diagnostic that matches the pattern `cause`."""
        finished = attempt(program, *arguments)
        self.assertEqual(finished.status, 1, finished)
        self.assertEqual(finished.stdout, "")
        self.assertRegex(finished.stderr, cause)

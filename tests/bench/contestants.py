"""The programs that `make bench` times: installing them, running one, and reading its report."""

import json
import math
import os
import re
import resource
import signal
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

PROTOCOL_VERSION = 1
CPU_SECONDS_LIMIT = 900
PYPI_PEERS = ("openfhe", "desilofhe")
# glibc's malloc keeps its pages and asks for huge ones, as AEGIS does by itself.
TUNED_MALLOC = {"mmap_max": 0, "trim_threshold": 1 << 40, "top_pad": 1 << 26, "hugetlb": 1}
PEER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "GLIBC_TUNABLES": ":".join(f"glibc.malloc.{k}={v}" for k, v in TUNED_MALLOC.items()),
}

Report = dict[str, Any]


class NoResultError(Exception):
    """Says why a contestant has no time."""


@dataclass(frozen=True)
class Contestant:
    name: str  # until its report gives one
    command: tuple[str, ...]
    is_peer: bool = True


def last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2].strip()


def set_up(*command: str | Path) -> None:
    try:
        finished = subprocess.run(command, capture_output=True, errors="replace", check=False)
    except OSError as error:
        raise NoResultError(str(error)) from error
    if finished.returncode:
        raise NoResultError(last_line(finished.stderr or finished.stdout))


def install_peer(package: str, python: str, build: Path) -> Contestant:
    """Each interpreter has an environment of its own, as a wheel may load in only one of them."""
    venv = build / "bench-venv" / re.sub(r"\W+", "-", python).strip("-")
    inner = venv / "bin/python"
    if not (venv / "bin/pip").exists():
        set_up(python, "-m", "venv", venv)
    pip = ("-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--retries", "1")
    set_up(inner, *pip, "--only-binary", ":all:", "numpy", package)
    try:
        set_up(inner, "-c", f"import {package}")
    except NoResultError as error:
        raise NoResultError(f"it does not load ({error}); try another PEER_PYTHON") from error
    return Contestant(package, (str(inner), "-B", "-m", f"tests.bench.peers.{package}_peer"))


def available_bytes() -> int:
    return 1024 * int(re.findall(r"MemAvailable: *(\d+)", Path("/proc/meminfo").read_text())[0])


def confine(contestant: Contestant) -> None:
    """One core for everyone. A peer that outgrows the free memory fails, and nothing else does."""
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if contestant.is_peer:
        limits = {resource.RLIMIT_DATA: available_bytes(), resource.RLIMIT_CPU: CPU_SECONDS_LIMIT}
        for kind, limit in limits.items():
            if resource.getrlimit(kind)[0] == resource.RLIM_INFINITY:
                resource.setrlimit(kind, (limit, limit))


def is_number(value: object) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def parse_report(output: str, runs: int) -> Report:
    try:
        report = json.loads(last_line(output), parse_constant=lambda _: None)
    except ValueError:
        report = None
    if not isinstance(report, dict) or report.get("version") != PROTOCOL_VERSION:
        raise NoResultError(f"its last line is no JSON object of version {PROTOCOL_VERSION}")
    if "skipped" in report:
        raise NoResultError(str(report["skipped"]))
    seconds = report.get("seconds")
    if not isinstance(seconds, list) or [is_number(s) and s > 0 for s in seconds] != [True] * runs:
        raise NoResultError(f"its `seconds` is not a list of {runs} positive numbers")
    return report


def run(contestant: Contestant, work: str, log_n: int, runs: int) -> Report:
    """Its report, with the process's peak resident memory as `peak_bytes`."""
    with (
        tempfile.TemporaryFile("w+", errors="replace") as stdout,
        tempfile.TemporaryFile("w+", errors="replace") as stderr,
    ):
        try:
            process = subprocess.Popen(
                [*contestant.command, work, str(log_n), str(runs)],
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                env=os.environ | (PEER_ENVIRONMENT if contestant.is_peer else {}),
                preexec_fn=lambda: confine(contestant),
            )
        except OSError as error:
            raise NoResultError(f"it does not start: {error.strerror}") from error
        _, wait_status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(wait_status)
        stdout.seek(0)
        stderr.seek(0)
        if process.returncode:
            code = process.returncode
            cause = signal.strsignal(-code) if code < 0 else f"status {code}"
            raise NoResultError(f"{cause}: {last_line(stderr.read()) or 'no message'}")
        report = parse_report(stdout.read(), runs)
    return {"name": contestant.name, **report, "peak_bytes": usage.ru_maxrss * 1024}

"""Runs cmocka programs and unittest files, two at a time, and shows the output of failures."""

import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass

AT_A_TIME = 2
TIME_LIMIT_SECONDS = 900
PASSED = re.compile(r"^\[ +OK \] | \.\.\. ok$", re.MULTILINE)
SKIPPED = re.compile(r"^\[  SKIPPED \] (?=\S+$)(\S+)|^(.*) \.\.\. skipped ", re.MULTILINE)
FAILED = re.compile(r"^\[  FAILED  \] (?=\S+$)(\S+)|^(?:FAIL|ERROR): (.*)", re.MULTILINE)


@dataclass(frozen=True)
class Outcome:
    path: str
    passed: int
    failed: int
    skipped: int
    seconds: float
    output: str


def run(path: str) -> Outcome:
    command = [path]
    if path.endswith(".py"):
        command = [sys.executable, "-B", "-m", "unittest", "--verbose", "--buffer", path]
    start = time.monotonic()
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    ) as process:
        try:
            output = process.communicate(timeout=TIME_LIMIT_SECONDS)[0]
        except subprocess.TimeoutExpired as expired:
            process.kill()
            output = (expired.output or b"").decode(errors="replace") + "\nout of time\n"
    passed, failed = len(PASSED.findall(output)), len(set(FAILED.findall(output)))
    skipped = len(set(SKIPPED.findall(output)))
    if not failed and (process.returncode != 0 or not passed + skipped):
        failed = 1
        output += f"\nended with status {process.returncode} after {passed} tests\n"
    return Outcome(path, passed, failed, skipped, time.monotonic() - start, output)


def main(paths: list[str]) -> int:
    passed = failed = skipped = 0
    with ThreadPoolExecutor(AT_A_TIME) as pool:
        for future in as_completed([pool.submit(run, path) for path in paths]):
            outcome = future.result()
            verdict = "FAIL" if outcome.failed else "ok" if outcome.passed else "skip"
            name = outcome.path.rpartition("tests/")[2]
            print(f"{verdict:4} {name:40} {outcome.passed:4} passed {outcome.seconds:6.1f} s")
            print(outcome.output if outcome.failed else "", end="", flush=True)
            passed, failed = passed + outcome.passed, failed + outcome.failed
            skipped += outcome.skipped
    print(f"{passed} passed, {failed} failed" + (f", {skipped} skipped" if skipped else ""))
    return 1 if failed or not passed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Runs fuzz targets under libFuzzer, and prints a line for each."""

import argparse
import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from tests.e2e.commands import BUILD
from tests.fuzz.samples import TARGETS, Samples, found_inputs

RESULTS = BUILD / "fuzz"
QUICK_RUNS = {"model": 1500, "document": 1500, "folder": 1500, "plan": 1000, "session": 1500}
STATUS_LINE = re.compile(r"^#(\d+)\s+\w+\s+cov: (\d+) ft: (\d+)", re.MULTILINE)


def libfuzzer_options(target: str, samples: Samples) -> list[str]:
    return [
        f"-dict={samples.write_dictionary()}",
        f"-artifact_prefix={RESULTS}/{target}-",
        "-timeout=60",
        "-rss_limit_mb=3072",
        # Larger requests fail or stay untouched, as they do without the sanitizer.
        "-malloc_limit_mb=1000000000",
        "-print_funcs=0",
    ]


def fuzz(target: str, seconds: int | None, extra: list[str]) -> bool:
    """For a time, with a corpus that is kept; or else briefly, from a fixed seed."""
    log_path = RESULTS / f"{target}.log"
    with Samples(target) as samples, log_path.open("w") as log:
        seeds = samples.write_seeds()
        for path in found_inputs(target):
            (seeds / path.name).write_bytes(path.read_bytes())
        longest = max(path.stat().st_size for path in seeds.iterdir())
        if seconds is None:
            length = [f"-runs={QUICK_RUNS[target]}", "-seed=1", seeds]
        else:
            corpus = RESULTS / target
            corpus.mkdir(exist_ok=True)
            length = [
                f"-max_total_time={seconds}",
                "-entropic_scale_per_exec_time=1",
                corpus,
                seeds,
            ]
        options = [
            *libfuzzer_options(target, samples),
            f"-max_len={longest + 4096}",
            *length,
            *extra,
        ]
        start = time.monotonic()
        process = subprocess.Popen(
            [BUILD / "tests/fuzz/libfuzzer", *options], cwd=samples.root, stdout=log, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode, wall = status, time.monotonic() - start
    output = log_path.read_text(errors="replace")
    runs, edges, features = (STATUS_LINE.findall(output) or [(0, 0, 0)])[-1]
    print(
        f"{'FAIL' if status else 'ok':4} {target:9} {wall:5.0f} s, "
        f"{usage.ru_utime + usage.ru_stime:4.0f} s of CPU, {int(runs):8} inputs, "
        f"{edges:>5} edges, {features:>6} features",
        *(output.splitlines()[-70:] if status else ()),
        sep="\n",
        flush=True,
    )
    return status == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to libFuzzer.")
    length = parser.add_mutually_exclusive_group(required=True)
    length.add_argument("--seconds", type=int, help="for each target, one after another")
    length.add_argument("--quick", action="store_true", help="a fixed number of inputs")
    parser.add_argument("targets", nargs="*", help=f"of {', '.join(TARGETS)}; all by default")
    arguments, extra = parser.parse_known_args()
    if unknown := set(arguments.targets) - set(TARGETS):
        parser.error(f"there is no target {unknown.pop()}; choose among {', '.join(TARGETS)}")
    RESULTS.mkdir(exist_ok=True)
    with ThreadPoolExecutor(2 if arguments.quick else 1) as pool:
        chosen = arguments.targets or TARGETS
        clean = list(pool.map(lambda target: fuzz(target, arguments.seconds, extra), chosen))
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main())

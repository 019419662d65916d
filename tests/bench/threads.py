"""The example model on one device, with one thread and with two; and where its time goes.

Run it on an idle machine with two cores or more.
"""

import json
import shutil
import statistics

from tests.e2e.commands import EXAMPLE, Deployment, evaluate, largest_error, new_folder

TEXT = "a charming and beautifully made film"
TOLERANCE = 0.01
REPEATS = 3


def seconds_with(deployment: Deployment, threads: int, **environment: str) -> float:
    stats = deployment.plan.with_name("stats.json")
    finished = deployment.serve("--threads", threads, "--stats", stats, **environment)
    print(finished.stderr if environment else "", end="")
    expected = evaluate(EXAMPLE, "graph", "--text", TEXT).outputs
    error = largest_error(deployment.decrypt().outputs, expected)
    if not error <= TOLERANCE:
        raise AssertionError(f"the answer is off by {error}")
    seconds = float(json.loads(stats.read_text())["seconds"])
    print(f"threads: {threads}, {seconds:.1f} s, error {error:.5f}", flush=True)
    return seconds


def main() -> None:
    folder = new_folder()
    try:
        deployment = Deployment(folder)
        deployment.compile(EXAMPLE)
        deployment.keygen()
        deployment.encrypt("--text", TEXT)
        # Each one-thread run is compared with the two around it, so that a steady drift cancels.
        before, gains = seconds_with(deployment, 2), []
        for repeat in range(REPEATS):
            alone = seconds_with(deployment, 1, **({} if repeat else {"AEGIS_PROFILE": "1"}))
            after = seconds_with(deployment, 2)
            gains.append(alone / statistics.mean([before, after]))
            before = after
        gain = f"{statistics.median(gains):.2f} ({min(gains):.2f} to {max(gains):.2f})"
        print(f"two threads are {gain} times as fast as one; the goal is 1.8")
    finally:
        shutil.rmtree(folder)


if __name__ == "__main__":
    main()

"""What the drivers of the peers from PyPI share; docs/cpu.md ("Benchmark") gives the protocol."""

import json
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

LIMBS, DIGITS, LEVELS_LEFT = 35, 3, 9

Report = dict[str, Any]
Slots = NDArray[np.complex128]
Result = TypeVar("Result")


def random_slots(log_n: int, seed: int) -> Slots:
    real, imaginary = np.random.default_rng(seed).uniform(-1, 1, (2, 1 << (log_n - 1)))
    return real + 1j * imaginary


def timed(operation: Callable[[], Result], runs: int) -> tuple[Result, list[float]]:
    """The last result, and each run's seconds. Freeing a result is not timed."""
    seconds = []
    for _ in range(runs):
        result = None
        start = time.perf_counter()
        result = operation()
        seconds.append(time.perf_counter() - start)
    return result, seconds


def precision_bits(decrypted: ArrayLike, expected: Slots) -> float:
    return float(-np.log2(np.mean(np.abs(np.asarray(decrypted) - expected))))


def answer(name: str, works: Mapping[str, Callable[[int, int], Report]]) -> None:
    work, log_n, runs = sys.argv[1:]
    report = works[work](int(log_n), int(runs)) if work in works else {"skipped": "not offered"}
    print(json.dumps({"version": 1, "name": name, **report}))

"""The DESILO FHE library. It chooses its own ring, primes and digits; a level is not a limb."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import version

import numpy as np
from desilofhe import Ciphertext, Engine, SecretKey

from tests.bench.peers.protocol import (
    LIMBS,
    Report,
    Slots,
    answer,
    precision_bits,
    random_slots,
    timed,
)

WORD_BYTES = 8

Operation = tuple[Callable[[], Ciphertext], Slots]  # with the slots that it should give


def rotate(engine: Engine, secret: SecretKey, log_n: int) -> Operation:
    slots = random_slots(log_n, 1)
    x, key = engine.encrypt(slots, secret), engine.create_fixed_rotation_key(secret, 1)
    return lambda: engine.rotate(x, key), np.roll(slots, -1)


def multiply(engine: Engine, secret: SecretKey, log_n: int) -> Operation:
    """It rescales too, which cannot be left out."""
    a, b = random_slots(log_n, 1), random_slots(log_n, 2)
    x, y = engine.encrypt(a, secret), engine.encrypt(b, secret)
    key = engine.create_relinearization_key(secret)
    return lambda: engine.multiply(x, y, key), a * b


def bootstrap(engine: Engine, secret: SecretKey, log_n: int) -> Operation:
    slots = random_slots(log_n, 1)
    x, key = engine.encrypt(slots, secret, 0), engine.create_evaluation_key(secret)
    return lambda: engine.bootstrap(x, key), slots


def measure(work: Callable[[Engine, SecretKey, int], Operation], log_n: int, runs: int) -> Report:
    engine = Engine(bootstrap=True) if work is bootstrap else Engine(max_level=LIMBS - 1)
    if engine.slot_count != 1 << (log_n - 1):
        return {"skipped": f"its ring has {engine.slot_count} slots"}
    secret = engine.create_secret_key()
    operation, expected = work(engine, secret, log_n)
    result, seconds = timed(operation, runs)
    limbs = result.nbytes // (2 * WORD_BYTES << log_n)
    shape = {"levels_left": result.level} if work is bootstrap else {"limbs": limbs}
    bits = precision_bits(engine.decrypt(result, secret), expected)
    return {"seconds": seconds, "bits": bits, **shape}


if __name__ == "__main__":
    works = {work.__name__: partial(measure, work) for work in (rotate, multiply, bootstrap)}
    answer(f"desilofhe {version('desilofhe')}", works)

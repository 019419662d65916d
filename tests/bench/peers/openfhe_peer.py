"""OpenFHE as PyPI has it: without HEXL, and with special primes of 60 bits."""

import math
from collections.abc import Callable
from importlib.metadata import version

import numpy as np
import openfhe as fhe

from tests.bench.peers.protocol import (
    DIGITS,
    LEVELS_LEFT,
    LIMBS,
    Report,
    Slots,
    answer,
    precision_bits,
    random_slots,
    timed,
)

SPECIAL_BITS = 60
SWITCHING_BITS = 59  # so that a digit of 12 limbs takes 12 special primes
BASE_BITS, SCALE_BITS = 50, 49
CORRECTION_BITS = 9  # balances the sine's error against the noise at N = 2^16
TRANSFORM_LEVELS = [3, 3]
REDUCTION_LEVELS = 10


class Scheme:
    def __init__(self, log_n: int, limbs: int, base_bits: int, scale_bits: int) -> None:
        parameters = fhe.CCParamsCKKSRNS()
        parameters.SetSecurityLevel(fhe.HEStd_NotSet)
        parameters.SetRingDim(1 << log_n)
        parameters.SetMultiplicativeDepth(limbs - 1)
        parameters.SetFirstModSize(base_bits)
        parameters.SetScalingModSize(scale_bits)
        parameters.SetScalingTechnique(fhe.FLEXIBLEAUTO)
        parameters.SetNumLargeDigits(DIGITS)
        parameters.SetSecretKeyDist(fhe.SPARSE_ENCAPSULATED)
        parameters.SetCKKSDataType(fhe.COMPLEX)
        self.context = fhe.GenCryptoContext(parameters)
        for feature in (fhe.PKE, fhe.KEYSWITCH, fhe.LEVELEDSHE, fhe.ADVANCEDSHE, fhe.FHE):
            self.context.Enable(feature)
        self.secret = self.context.KeyGen().secretKey
        self.limbs = limbs
        # The bindings do not show P, so this is OpenFHE's rule: it covers the largest digit.
        digit_bits = base_bits + (math.ceil(limbs / DIGITS) - 1) * scale_bits
        self.special_limbs = math.ceil(digit_bits / SPECIAL_BITS)

    def encrypt(self, slots: Slots, dropped_limbs: int = 0) -> fhe.Ciphertext:
        plaintext = self.context.MakeCKKSPackedPlaintext(slots.tolist(), 1, dropped_limbs)
        return self.context.Encrypt(self.secret, plaintext)

    def measure(
        self, operation: Callable[[], fhe.Ciphertext], runs: int, expected: Slots
    ) -> tuple[fhe.Ciphertext, Report]:
        result, seconds = timed(operation, runs)
        decrypted = self.context.Decrypt(result, self.secret).GetCKKSPackedValue()
        return result, {
            "seconds": seconds,
            "bits": precision_bits(decrypted, expected),
            "limbs": self.limbs,
            "special_limbs": self.special_limbs,
            "digits": DIGITS,
        }


def rotate(log_n: int, runs: int) -> Report:
    scheme, slots = Scheme(log_n, LIMBS, SPECIAL_BITS, SWITCHING_BITS), random_slots(log_n, 1)
    scheme.context.EvalRotateKeyGen(scheme.secret, [1])
    x = scheme.encrypt(slots)
    return scheme.measure(lambda: scheme.context.EvalRotate(x, 1), runs, np.roll(slots, -1))[1]


def multiply(log_n: int, runs: int) -> Report:
    scheme = Scheme(log_n, LIMBS, SPECIAL_BITS, SWITCHING_BITS)
    scheme.context.EvalMultKeyGen(scheme.secret)
    a, b = random_slots(log_n, 1), random_slots(log_n, 2)
    x, y = scheme.encrypt(a), scheme.encrypt(b)
    return scheme.measure(lambda: scheme.context.EvalMult(x, y), runs, a * b)[1]


def bootstrap(log_n: int, runs: int) -> Report:
    """Slots to coefficients first, whose levels the input keeps, with one more for scaling."""
    input_limbs = TRANSFORM_LEVELS[1] + 2
    limbs = input_limbs + LEVELS_LEFT + REDUCTION_LEVELS + TRANSFORM_LEVELS[0]
    scheme, slots = Scheme(log_n, limbs, BASE_BITS, SCALE_BITS), random_slots(log_n, 1)
    context = scheme.context
    context.EvalBootstrapSetup(TRANSFORM_LEVELS, [0, 0], len(slots), CORRECTION_BITS, True, True)
    context.EvalMultKeyGen(scheme.secret)
    context.EvalBootstrapKeyGen(scheme.secret, len(slots))
    x = scheme.encrypt(slots, limbs - input_limbs)
    result, report = scheme.measure(lambda: context.EvalBootstrap(x), runs, slots)
    pending_rescales = result.GetNoiseScaleDeg() - 1
    return report | {
        "levels_left": x.GetLevel() - result.GetLevel() - pending_rescales,
        "log_pq": BASE_BITS + (limbs - 1) * SCALE_BITS + scheme.special_limbs * SPECIAL_BITS,
    }


if __name__ == "__main__":
    works = {"rotate": rotate, "multiply": multiply, "bootstrap": bootstrap}
    answer(f"openfhe {version('openfhe')}", works)

"""Every fuzz target accepts its seeds, and what fuzzing has found stays fixed."""

import contextlib
import unittest
from pathlib import Path

from tests.e2e.commands import BUILD, run
from tests.fuzz.samples import TARGETS, Samples, found_inputs

# How the product now answers each file of tests/fuzz/found/.
FOUND = {"model-huge-epsilon": "is above its whole range of variance"}


def replay(samples: Samples, inputs: list[Path]) -> dict[str, str]:
    with contextlib.chdir(samples.root):
        answers = run(BUILD / "tests/fuzz/replay", *inputs).stdout.splitlines()
    return dict(zip((path.name for path in inputs), answers, strict=True))


class Targets(unittest.TestCase):
    def check(self, target: str) -> None:
        with Samples(target) as samples:
            seeds = replay(samples, sorted(samples.write_seeds().iterdir()))
            found = replay(samples, found_inputs(target))
        self.assertTrue(seeds)
        self.assertEqual({name: answer for name, answer in seeds.items() if answer != "ok"}, {})
        self.assertEqual(set(found), {name for name in FOUND if name.startswith(target)})
        for name, answer in found.items():
            self.assertIn(FOUND[name], answer, name)

    def test_every_target(self) -> None:
        for target in TARGETS:
            with self.subTest(target):
                self.check(target)

"""Seeded models of each family, against what Hugging Face transformers made of the same folders."""

import json
from collections.abc import Callable

from tests.e2e.commands import ROOT, TOY, CommandTest, Deployment, evaluate, run, write_inputs
from tests.oracle import seeded_families
from tests.oracle.seeded_families import HELD_OUT_LENGTHS, HELD_OUT_SEED, Folder

EXPECTED = json.loads((ROOT / "tests/e2e/data/family_outputs.json").read_text())
CALIBRATION_LENGTHS = [1 + i % 12 for i in range(400)]


class Families(CommandTest):
    def check_in_the_clear(self, make: Callable[[], Folder]) -> None:
        folder, self.expected = make(), EXPECTED[make.__name__]
        self.model = self.scratch / f"{make.__name__}.aegis"
        run("aegisc", "import", folder.write(self.scratch / make.__name__), "-o", self.model)
        inputs = folder.inputs(HELD_OUT_LENGTHS, HELD_OUT_SEED)
        self.texts = write_inputs(self.scratch / "texts.jsonl", inputs)
        finished = evaluate(self.model, "graph", "--texts", self.texts)
        self.assertEqual([answer["tokens"] for answer in finished.answers], self.expected["tokens"])
        self.assert_close(finished.outputs, self.expected["outputs"], 1e-4)
        self.labels = [answer.get("label") for answer in finished.answers]

    def check(self, make: Callable[[], Folder]) -> None:
        self.check_in_the_clear(make)
        samples = write_inputs(
            self.scratch / "samples.jsonl", make().inputs(CALIBRATION_LENGTHS, 2)
        )
        run("aegisc", "calibrate", self.model, "--samples", samples, "--tokens", 16)
        deployment = Deployment(self.scratch)
        deployment.compile(self.model, *TOY, "--tokens", 16, "--batch", 2)
        finished = deployment.trial("--texts", self.texts)
        self.assert_close(finished.outputs, self.expected["outputs"], 0.02)
        self.assertEqual([answer["label"] for answer in finished.answers], self.labels)

    def test_bert(self) -> None:
        self.check(seeded_families.bert)

    def test_distilbert(self) -> None:
        self.check(seeded_families.distilbert)

    def test_roberta(self) -> None:
        self.check(seeded_families.roberta)

    def test_gpt2(self) -> None:
        self.check(seeded_families.gpt2)

    def test_llama(self) -> None:
        self.check(seeded_families.llama)

    def test_other_heads_and_settings_in_the_clear(self) -> None:
        for make in seeded_families.VARIANTS:
            with self.subTest(make.__name__):
                self.check_in_the_clear(make)

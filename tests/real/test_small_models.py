"""The two-layer checkpoints, and models of which there is only a config.json."""

import json

import numpy as np

from tests.e2e.commands import EXAMPLE, CommandTest, evaluate, run
from tests.real import datasets


class SmallModels(CommandTest):
    def test_bert_tiny(self) -> None:
        model = self.scratch / "tiny.aegis"
        datasets.prepare(model, datasets.TINY, datasets.TINY_TOKENS, datasets.TINY / "inputs")
        for file, logits in datasets.tiny_logits().items():
            self.assert_close(evaluate(model, "graph", "--input", file).outputs, [logits], 1e-4)
            self.assert_close(evaluate(model, "he", "--input", file).outputs, [logits], 0.02)

    def test_example_accuracy(self) -> None:
        outputs = evaluate(EXAMPLE, "graph", "--texts", datasets.DEV, "--truncate").outputs
        self.assertTrue(np.isfinite(outputs).all())
        self.assertGreaterEqual(np.mean(outputs.argmax(1) == datasets.dev_labels()), 0.78)

    def test_bert_configs_compile_without_weights(self) -> None:
        model, plan, report = (self.scratch / name for name in ("m.aegis", "m.plan", "m.json"))
        for name, layers in (("bert-tiny", 2), ("all-MiniLM-L6-v2", 6), ("bert-base-uncased", 12)):
            with self.subTest(name):
                run("aegisc", "import", datasets.CONFIGS / name, "-o", model, "--tokens", 128)
                run("aegisc", model, "-o", plan, "--report", report)
                fields = json.loads(report.read_text())
                self.assertEqual(fields["log_n"], 16)
                self.assertGreaterEqual(len(fields["layers"]), layers)
                self.assertGreaterEqual(fields["bootstraps"], layers)

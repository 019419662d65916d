"""The two-layer checkpoints, and models of which there is only a config.json."""

import json

import numpy as np

from tests.e2e.commands import EXAMPLE, CommandTest, evaluate, run
from tests.real import datasets

LAYER_KEYS = ("num_hidden_layers", "n_layers", "n_layer")
FAMILIES = ("distilbert", "roberta", "gpt2", "llama")  # a folder's name holds one, or it is a BERT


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

    def test_every_config_compiles_without_weights(self) -> None:
        model, plan, report = (self.scratch / name for name in ("m.aegis", "m.plan", "m.json"))
        for folder in sorted(datasets.CONFIGS.iterdir()):
            with self.subTest(folder.name):
                config = json.loads((folder / "config.json").read_text())
                layers = next(config[key] for key in LAYER_KEYS if key in config)
                said = run("aegisc", "import", folder, "-o", model, "--tokens", 128).stderr
                family = next((name for name in FAMILIES if name in folder.name), "bert")
                self.assertIn(f": {family},", said.lower().replace("-", ""))
                run("aegisc", model, "-o", plan, "--report", report)
                fields = json.loads(report.read_text())
                self.assertEqual(fields["log_n"], 16)
                self.assertGreaterEqual(len(fields["layers"]), layers)
                self.assertGreaterEqual(fields["bootstraps"], layers)

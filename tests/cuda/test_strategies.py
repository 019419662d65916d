"""Under the double, the strategies that keep ciphertexts whole answer and count as on the CPU."""

import numpy as np

from tests.cuda.model_run import DOUBLE, double
from tests.e2e.attention_run import read_json
from tests.e2e.commands import TOY, CommandTest, Deployment, run
from tests.oracle.safetensors_file import write_tensors

# The activation has one ciphertext, so hydra deals its polynomial's branches.
MODEL = """checkpoint "model.safetensors"
input x: [3, 8] in [-1, 1]
layout { s_tok = 2 }
weight up: [10, 8] = "up"
weight down: [2, 10] = "down"
output tanh(linear(linear(x, up), down))
"""


class Strategies(CommandTest):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        random = np.random.default_rng(1)
        up, down, tokens = (
            random.integers(-8, 9, shape) / scale
            for shape, scale in (((10, 8), 16), ((2, 10), 16), ((3, 8), 8))
        )
        cls.model, cls.tokens = cls.common / "model.aegis", cls.common / "input.npy"
        cls.model.write_text(MODEL)
        write_tensors(cls.common / "model.safetensors", {"up": up, "down": down}, "F32")
        np.save(cls.tokens, tokens.astype(np.float32))
        cls.answer = np.tanh(tokens @ up.T @ down.T)

    def check(self, strategy: str) -> None:
        report, stats = self.scratch / "report.json", self.scratch / "stats.json"
        for devices in (2, 3, 4):
            case = Deployment(self.scratch / str(devices))
            options = ("--strategy", strategy, "--devices", devices, "--report", report)
            case.compile(self.model, *TOY, *options)
            self.assert_close(case.answer("--input", self.tokens).outputs[0], self.answer, 5e-3)
            on_cpu = case.response.read_bytes()
            case.response.unlink()
            files = (case.plan, "--keys", case.keys, "--in", case.request, "--out", case.response)
            order = double(seed=devices, queue=8)
            run(DOUBLE / "aegis-run", *files, "--backend", "cuda", "--stats", stats, **order)
            self.assertTrue(case.response.read_bytes() == on_cpu)
            sent = read_json(stats)["comm_bytes"]["total"]
            self.assertGreater(sent, 0)
            self.assertEqual(sent, read_json(report)["comm_bytes"]["total"])

    def test_auto(self) -> None:
        self.check("auto")

    def test_aegis(self) -> None:
        self.check("aegis")

    def test_hydra(self) -> None:
        self.check("hydra")
        dump = run(
            "aegisc", self.model, *TOY, "--strategy", "hydra", "--devices", 2, "--emit", "groups"
        )
        self.assertIn("in 2 branches", dump.stdout)

    def test_megatron(self) -> None:
        self.check("megatron")

"""Under the double, a whole BERT gives the CPU back end's response byte for byte."""

from tests.cuda.model_run import DOUBLE, ModelRun, double
from tests.e2e.commands import CommandTest
from tests.e2e.seeded_model import ENCRYPTED_TOLERANCE, SMALL, TOKENS, SeededModel


class Models(CommandTest):
    """Linear layers, attention, layer norms, GELU and a pooler, with bootstraps."""

    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.model = SeededModel(cls.common, SMALL)

    def check(self, devices: int, *orders: dict[str, str]) -> None:
        texts, file = self.model.held_out(TOKENS - 1)
        server = DOUBLE / "aegis-run"
        # An activation is one ciphertext, which only hydra shares out without splitting it.
        hydra = ("--strategy", "hydra")
        both = ModelRun(
            self.scratch, server, self.model.path, devices, "--texts", file, strategy=hydra
        )
        self.assertGreater(both.report["bootstraps"], 0)
        self.assertEqual(both.report["comm_bytes"]["total"] > 0, devices > 1)
        for order in orders:
            finished = both.require_cpu_bytes(both.on_gpus(**order))
            self.assertRegex(finished.stderr, "(?s)layer 1/3.*layer 2/3.*layer 3/3")
        both.response.write_bytes(both.expected)
        expected = self.model.oracle.outputs(texts)
        self.assert_close(both.decrypt().outputs, expected, ENCRYPTED_TOLERANCE)

    def test_one_device(self) -> None:
        self.check(1, double(seed=1))

    def test_two_devices(self) -> None:
        self.check(2, double(seed=2), double(seed=3, queue=8))

    def test_three_devices(self) -> None:
        self.check(3, double(seed=4), double(seed=5, queue=8))

    def test_four_devices(self) -> None:
        self.check(4, double(seed=6, queue=8), double(seed=7))

"""Small models under the strategies that cut ciphertexts, with their float64 answers."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tests.e2e.attention_run import ReportingTest, read_json
from tests.e2e.commands import Argument, Deployment, run
from tests.oracle.safetensors_file import Array, write_tensors

STRATEGIES = ("limb", "coeff", "cinnamon")
TOKENS = 4


@dataclass(frozen=True)
class Narrowing:
    """One matrix. With many more inputs than outputs, it takes enough giant steps to aggregate."""

    folder: Path
    inputs: int = 256
    outputs: int = 32

    def write(self) -> tuple[Path, Path, Array]:
        """The model, an input, and the answer."""
        self.folder.mkdir(exist_ok=True)
        random = np.random.default_rng(1)
        weights = random.uniform(-0.1, 0.1, (self.outputs, self.inputs)).astype(np.float32)
        tokens = random.uniform(-1, 1, (TOKENS, self.inputs)).astype(np.float32)
        write_tensors(self.folder / "model.safetensors", {"w": weights.astype(np.float64)}, "F32")
        np.save(self.folder / "input.npy", tokens)
        model = self.folder / "model.aegis"
        model.write_text(
            'checkpoint "model.safetensors"\n'
            f"input x: [{TOKENS}, {self.inputs}] in [-1, 1]\n"
            "layout { s_tok = 32 }\n"
            f'weight w: [{self.outputs}, {self.inputs}] = "w"\n'
            "output linear(x, w)\n"
        )
        return model, self.folder / "input.npy", tokens.astype(np.float64) @ weights.T


class SplitRun(Deployment):
    """Compiled, with keys, a request, and in `expected` the response of the CPU's threads."""

    def __init__(self, folder: Path, model: Path, tokens: Path, *options: Argument) -> None:
        super().__init__(folder)
        self.compile(model, *options, "--report", folder / "report.json")
        self.report = read_json(folder / "report.json")
        self.keygen()
        self.encrypt("--input", tokens)
        self.serve("--backend", "cpu")
        self.expected = self.response.read_bytes()

    def files(self) -> list[Argument]:
        """For a run that must write the response anew."""
        self.response.unlink(missing_ok=True)
        return [self.plan, "--keys", self.keys, "--in", self.request, "--out", self.response]

    def aggregates(self) -> bool:
        return "= scatter" in run("aegis-run", self.plan, "--disassemble").stdout


class SplitTest(ReportingTest):
    def assert_answered(self, split: SplitRun) -> None:
        """After a run with `self.reports`."""
        self.assertEqual(split.response.read_bytes(), split.expected)
        stats = read_json(self.stats)
        self.assertGreater(stats["comm_bytes"]["total"], 0)
        self.assertEqual(stats["comm_bytes"]["total"], split.report["comm_bytes"]["total"])
        self.assertEqual(stats["peak_bytes"], split.report["peak_bytes"])
        events = read_json(self.trace)["traceEvents"]
        for device, waited in enumerate(stats["wait_seconds"]):
            slices = [e for e in events if e.get("cat") == "exchange" and e["pid"] == device]
            self.assert_close(sum(event["dur"] for event in slices) / 1e6, waited, 1e-3)

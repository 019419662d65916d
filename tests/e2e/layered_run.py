"""A model of three layers that takes text, and runs of it that are killed and resumed."""

import re
import signal
from collections.abc import Callable
from pathlib import Path

from tests.e2e.commands import (
    TOY,
    TWO_STREAMS,
    Argument,
    CommandTest,
    Deployment,
    Finished,
    write_texts,
)
from tests.e2e.seeded_model import SMALL
from tests.oracle.seeded_bert import VOCABULARY, write_bert

# With four groups a tile, devices trade the input of every layer. The first `x` lives to the end.
MODEL = f"""checkpoint "bert/model.safetensors"
embedding {{
    vocabulary = "bert/vocab.txt"
    weight words: [{len(VOCABULARY)}, 16] = "bert.embeddings.word_embeddings.weight"
}}
layout {{ s_tok = 4 }}
input x: [8, 16] in [-16, 16]
weight w: [16, 16] = "bert.pooler.dense.weight"
y = x + linear(x, w)
repeat 2 as layer {{
    y = x + linear(y, w)
}}
output y
"""
TEXTS = ["ba de", "de fi ba"]


def write_model(folder: Path) -> Path:
    write_bert(folder / "bert", SMALL, seed=1)
    (folder / "layered.aegis").write_text(MODEL)
    return folder / "layered.aegis"


class LayeredRun(Deployment):
    """Has a request of a batch for each text. `expected` is the response without checkpoints."""

    def __init__(self, folder: Path, model: Path, devices: int, *source: Argument) -> None:
        super().__init__(folder)
        self.devices, self.folder = devices, folder / "checkpoint"
        self.model, self.source = model, source

    def prepare(self, *options: Argument) -> "LayeredRun":
        self.compile(self.model, *TOY, "--devices", self.devices, *options or TWO_STREAMS)
        self.keygen()
        self.encrypt(*self.source or ("--texts", write_texts(self.plan.with_suffix(".txt"), TEXTS)))
        self.serve()
        self.expected = self.response.read_bytes()
        self.response.unlink()
        return self

    def arguments(self, *options: Argument) -> list[Argument]:
        files = ("--keys", self.keys, "--in", self.request, "--out", self.response)
        return [self.plan, *files, "--checkpoint", self.folder, *options]

    def saved(self) -> list[str]:
        return sorted(path.name for path in self.folder.iterdir())


class ResumingTest(CommandTest):
    def assert_finished(self, deployment: LayeredRun, finished: Finished) -> None:
        self.assertEqual(finished.status, 0, finished)
        self.assertTrue(deployment.response.read_bytes() == deployment.expected, finished)
        self.assertEqual(deployment.saved(), [])
        deployment.response.unlink()

    def crawl(self, deployment: LayeredRun, attempt: Callable[[], Finished]) -> list[str]:
        """Repeats a run that is killed after it has saved something, until it ends.

        Returns the points at which it resumed. No layer may be reported twice.
        """
        points, layers = [], []
        for _ in range(20):
            finished = attempt()
            points += re.findall(r"(?m)^resuming (.*?)(?: \(.*)?$", finished.stderr)[-1:]
            layers += re.findall(r"(?m)^(.*layer (\d+)/(?!\2 )\d+) .* done", finished.stderr)
            if finished.status == 0:
                break
            self.assertIn(finished.status, (-signal.SIGKILL, 128 + signal.SIGKILL), finished)
            self.assertFalse(deployment.response.exists())
        self.assertEqual(len(layers), len(set(layers)), layers)
        self.assert_finished(deployment, finished)
        return points

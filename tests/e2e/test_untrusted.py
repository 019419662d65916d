"""What the programs say and print when an input overflows inside a calibrated model."""

import json

import numpy as np

from tests.e2e.commands import TOY, CommandTest, Deployment, Finished, attempt, run, write_texts
from tests.oracle.safetensors_file import write_tensors

MODEL = """
checkpoint "weights.safetensors"
embedding { weight words: [4, 2] = "words" }
weight w: [2, 2] = "w"
input x: [2, 2]
output pool_mean(tanh(linear(x, w)))
labels "first", "second"
"""
# The samples have only words 0 and 1, which give -2 and 2; so tanh holds on [-3, 3].
WORDS = np.array([[-1, 0.9], [1, -0.9], [1, -0.847], [1, 1]])
WEIGHTS = np.array([[20, 20], [1, 0]])
CALM, MILD, WILD = "0,1", "1,2", "3"


class Untrusted(CommandTest):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        write_tensors(cls.common / "weights.safetensors", {"words": WORDS, "w": WEIGHTS}, "F32")
        model = cls.common / "model.aegis"
        model.write_text(MODEL)
        samples = write_texts(cls.common / "samples.txt", [CALM] * 100)
        run("aegisc", "calibrate", model, "--ids", samples)
        cls.deployment = Deployment(cls.common)
        cls.deployment.compile(model, *TOY, "--batch", 2, "--devices", 2)
        cls.deployment.keygen()

    def decrypt(self, *inputs: str) -> Finished:
        deployment = self.deployment
        deployment.encrypt("--ids", write_texts(self.scratch / "ids.txt", list(inputs)))
        deployment.serve()
        files = (deployment.client, "--secret", deployment.secret, deployment.response)
        return attempt("aegis-client", "decrypt", *files, "--json")

    def test_decrypt_names_the_inputs_and_gives_the_other_answers(self) -> None:
        finished = self.decrypt(CALM, MILD, "1", "1", CALM, WILD, "1")
        self.assertEqual(finished.status, 1, finished)
        self.assertIn("3 of 7 results cannot be trusted", finished.stderr)
        self.assertIn("inputs 2, 5 to 6; one input can spoil its whole batch", finished.stderr)
        for index in (1, 4, 5):
            self.assertEqual(finished.answers[index], {"output": [None, None], "label": None})
        one = np.tanh(WEIGHTS @ WORDS[1])
        self.assert_close(finished.outputs[[0, 2, 3, 6]], [[0, 0], one, one, one], 2e-3)

    def test_inputs_in_range_raise_no_alarm(self) -> None:
        finished = self.decrypt(CALM, "1,1", "0")
        self.assertEqual(finished.status, 0, finished)
        self.assertNotIn("trusted", finished.stderr)

    def test_trying_a_plan_says_so_too_and_keeps_its_statistics(self) -> None:
        stats = self.scratch / "stats.json"
        finished = attempt("aegis-run", self.deployment.plan, "--ids", MILD, "--stats", stats)
        self.assertEqual(finished.status, 1, finished)
        self.assertIn("the result cannot be trusted", finished.stderr)
        self.assertEqual(finished.stdout, "[nan, nan]\n")
        self.assertGreater(json.loads(stats.read_text())["seconds"], 0)

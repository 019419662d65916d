"""Whole models under encryption on the toy ring, bootstraps included, against the oracle."""

import shutil

import numpy as np

from tests.e2e.commands import TOY, TWO_STREAMS, CommandTest, Deployment, read_demo_table, run_demo
from tests.e2e.seeded_model import ENCRYPTED_TOLERANCE, SMALL, TOKENS, SeededModel
from tests.oracle.seeded_bert import Shape


class Encrypted(CommandTest):
    def check(self, model: SeededModel, lengths: tuple[int, ...], *options: str | int) -> None:
        deployment = Deployment(self.scratch)
        deployment.compile(model.path, *TOY, *options)
        texts, file = model.held_out(*lengths)
        finished, expected = deployment.answer("--texts", file), model.oracle.outputs(texts)
        self.assert_close(finished.outputs, expected, ENCRYPTED_TOLERANCE)
        labels = model.oracle.config.get("id2label", {})
        for answer, output in zip(finished.answers, finished.outputs, strict=True):
            self.assertEqual(answer.get("label"), labels.get(str(output.argmax())))

    def test_one_device(self) -> None:
        self.check(SeededModel(self.scratch, Shape()), (TOKENS,), "--devices", 1)

    def test_two_devices(self) -> None:
        self.check(SeededModel(self.scratch, Shape()), (TOKENS - 1,), "--devices", 2)

    def test_three_devices_and_sizes_that_are_no_powers_of_two(self) -> None:
        model = SeededModel(self.scratch, Shape(width=30, heads=3, ffn=50, dtype="F16"), tokens=11)
        self.check(model, (11,), "--devices", 3, *TWO_STREAMS)

    def test_four_devices_and_tensors_that_span_ciphertexts(self) -> None:
        self.check(
            SeededModel(self.scratch, Shape(), tokens=32), (27,), "--devices", 4, *TWO_STREAMS
        )

    def test_embedding_model(self) -> None:
        self.check(SeededModel(self.scratch, Shape(layers=1, labels=(), dtype="BF16")), (5,))

    def test_a_full_batch_and_a_partial_one(self) -> None:
        self.check(SeededModel(self.scratch, SMALL), (3, TOKENS, 4, TOKENS - 1, 5), "--batch", 4)

    def test_one_token(self) -> None:
        model, deployment = SeededModel(self.scratch, SMALL), Deployment(self.scratch)
        deployment.compile(model.path, *TOY)
        embedded = model.oracle.embed("")[:1]
        np.save(self.scratch / "input.npy", embedded.astype(np.float32))
        outputs = deployment.trial("--input", self.scratch / "input.npy").outputs
        self.assert_close(outputs, [model.oracle.output(embedded)], ENCRYPTED_TOLERANCE)

    def test_each_role_needs_only_its_own_files(self) -> None:
        model, deployment = SeededModel(self.scratch / "model", SMALL), Deployment(self.scratch)
        deployment.compile(model.path, *TOY)
        expected = model.oracle.outputs(["ba de fi"])
        shutil.rmtree(model.folder)
        away = self.scratch / "away"
        away.mkdir()

        plan = deployment.plan.rename(away / "plan")
        deployment.keygen()
        deployment.encrypt("--text", "ba de fi")
        self.assertEqual(deployment.secret.stat().st_mode & 0o777, 0o600)

        plan.rename(deployment.plan)
        secret = deployment.secret.rename(away / "secret")
        client = deployment.client.rename(away / "client")
        deployment.serve()

        secret.rename(deployment.secret)
        client.rename(deployment.client)
        deployment.plan.unlink()
        deployment.keys.unlink()
        self.assert_close(deployment.decrypt().outputs, expected, ENCRYPTED_TOLERANCE)

    def test_demo_script(self) -> None:
        finished = run_demo(self.scratch, 'a "fine" film', *TOY, "--tokens", TOKENS)
        labels, (encrypted, plain) = read_demo_table(finished.stdout)
        self.assertEqual(labels, ["positive", "positive"])
        self.assert_close(encrypted, plain, ENCRYPTED_TOLERANCE)

"""A folder of requests is answered with one loading of the keys."""

import numpy as np

from tests.e2e.commands import TOY, CommandTest, Deployment, run, write_texts


class ManyRequests(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.deployment = deployment = Deployment(self.scratch)
        model = write_texts(self.scratch / "m.aegis", ["input x: [2, 2]", "output pool_mean(x)"])
        deployment.compile(model, *TOY)
        deployment.keygen()
        self.requests, self.responses = self.scratch / "in box", self.scratch / "out box"
        self.requests.mkdir()
        for value in (1, 2, 3):
            np.save(self.scratch / "x.npy", [[value, 0.0], [value, 4.0]])
            deployment.request = self.requests / f"{value}.ct"
            deployment.encrypt("--input", self.scratch / "x.npy")
        self.serving = ("aegis-run", deployment.plan, "--keys", deployment.keys, "--in")

    def test_each_request_gets_its_own_response(self) -> None:
        finished = run(*self.serving, self.requests, "--out", self.responses)
        self.assertEqual(finished.stderr.count(", loaded in "), 1, finished)
        for value in (1, 2, 3):
            self.deployment.response = self.responses / f"{value}.ct"
            self.assert_close(self.deployment.decrypt().outputs, [[value, 2]], 1e-3)

    def test_nothing_is_lost(self) -> None:
        self.assert_refused("would destroy", *self.serving, self.requests, "--out", self.requests)
        (self.requests / "2.ct").write_text("no request")
        self.assert_refused("2.ct", *self.serving, self.requests, "--out", self.responses)
        self.assertEqual([path.name for path in self.responses.iterdir()], ["1.ct"])

    def test_unsuitable_folders_are_refused(self) -> None:
        out = ("--out", self.responses)
        self.assert_refused("no requests", *self.serving, self.deployment.keys.parent, *out)
        saving = ("--checkpoint", self.scratch / "saved")
        self.assert_refused("one request", *self.serving, self.requests, *out, *saving)

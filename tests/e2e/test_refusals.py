"""Help, exit statuses, and the answers to a user's mistakes."""

from pathlib import Path

from tests.e2e.commands import TOY, Argument, CommandTest, Deployment, attempt, run
from tests.e2e.seeded_model import SMALL, TOKENS, SeededModel

SUBCOMMANDS = {
    "aegisc": ("import", "calibrate", "eval"),
    "aegis-client": ("keygen", "encrypt", "decrypt"),
    "aegis-run": (),
}
COMMANDS = [(program,) for program in SUBCOMMANDS] + [
    (program, name) for program, names in SUBCOMMANDS.items() for name in names
]


class Usage(CommandTest):
    def test_help(self) -> None:
        for command in COMMANDS:
            self.assertIn(" ".join(command), run(*command, "--help").stdout)

    def test_version(self) -> None:
        for program in SUBCOMMANDS:
            self.assertRegex(run(program, "--version").stdout, r"\d+\.\d+")

    def test_wrong_usage_has_status_two(self) -> None:
        mistakes = [*COMMANDS, *((*command, "--no-such-option") for command in COMMANDS)]
        mistakes += [
            ("aegisc", "m.aegis", "-o"),
            ("aegisc", "m.aegis", "-o", "m.plan", "--devices", "two"),
            ("aegisc", "m.aegis", "-o", "m.plan", "--devices", "0"),
            ("aegisc", "m.aegis", "--emit", "nothing"),
            ("aegisc", "eval", "m.aegis", "--text", "a", "--at", "nowhere"),
            ("aegisc", "eval", "m.aegis", "--text", "a", "--input", "a.npy"),
            ("aegis-client", "no-such-command"),
            ("aegis-run", "m.plan", "--keys", "eval.keys"),
        ]
        for command in mistakes:
            finished = attempt(*command)
            self.assertEqual((finished.status, finished.stdout), (2, ""), finished)
            self.assertNotEqual(finished.stderr, "", finished)

    def test_a_missing_file_is_named(self) -> None:
        absent, output = self.scratch / "absent", self.scratch / "output"
        self.assert_refused("absent", "aegisc", "import", absent, "-o", output)
        self.assert_refused("absent", "aegisc", absent.with_suffix(".aegis"), "-o", output)
        self.assert_refused("absent", "aegis-client", "keygen", absent, "-o", output)
        self.assert_refused("absent", "aegis-run", absent, "--verify")


class Refusals(CommandTest):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.model = SeededModel(cls.common, SMALL)
        cls.ours, cls.theirs = Deployment(cls.common / "ours"), Deployment(cls.common / "theirs")
        for deployment in (cls.ours, cls.theirs):
            deployment.compile(cls.model.path, *TOY)
            deployment.keygen()
        cls.ours.encrypt("--text", "ba de")
        cls.ours.serve()

    def reader_with(self, original: Path, replacement: Path) -> list[Argument]:
        """The command that reads the file `original`, given `replacement` in its place."""
        ours, output = self.ours, self.scratch / "response.ct"
        serve = ["aegis-run", ours.plan, "--keys", ours.keys, "--in", ours.request, "--out", output]
        decrypt = ["aegis-client", "decrypt", ours.client, "--secret", ours.secret, ours.response]
        command = serve if original in serve else decrypt
        return [replacement if word == original else word for word in command]

    def files(self) -> tuple[Path, ...]:
        ours = self.ours
        return ours.plan, ours.client, ours.secret, ours.keys, ours.request, ours.response

    def test_toy_parameters_need_the_insecure_flag(self) -> None:
        plan = self.scratch / "model.plan"
        self.assert_refused("--insecure", "aegisc", self.model.path, "-o", plan, "--params", "toy")
        self.assertEqual(list(self.scratch.iterdir()), [])

    def test_an_uncalibrated_model_points_to_calibrate(self) -> None:
        model, plan = self.scratch / "raw.aegis", self.scratch / "raw.plan"
        run("aegisc", "import", self.model.oracle.folder, "-o", model, "--tokens", TOKENS)
        self.assert_refused("calibrate", "aegisc", model, "-o", plan, *TOY)

    def test_a_text_that_is_too_long(self) -> None:
        source = ("--text", self.model.held_out(TOKENS + 1)[0][0])
        files = (self.ours.client, "--secret", self.ours.secret, "-o", self.scratch / "request.ct")
        cause = rf"\b{TOKENS + 1} tokens.*\b{TOKENS}\b"
        self.assert_refused(cause, "aegisc", "eval", self.model.path, *source)
        self.assert_refused(cause, "aegis-client", "encrypt", *files, *source)
        self.assert_refused(cause, "aegis-run", self.ours.plan, *source)

    def test_keys_of_another_secret(self) -> None:
        cause = "(another|different|other) (key|secret)"
        self.assert_refused(cause, *self.reader_with(self.ours.keys, self.theirs.keys))
        self.assert_refused(cause, *self.reader_with(self.ours.secret, self.theirs.secret))

    def test_a_plan_for_another_layout(self) -> None:
        other = Deployment(self.scratch)
        other.compile(self.model.path, *TOY, "--batch", 2)
        self.assert_refused("another|different", *self.reader_with(self.ours.plan, other.plan))

    def test_truncated_files(self) -> None:
        damaged = self.scratch / "damaged"
        for file in self.files():
            content = file.read_bytes()
            for size in (0, 5, len(content) // 2, len(content) - 1):
                with self.subTest(file=file.name, size=size):
                    damaged.write_bytes(content[:size])
                    damaged.chmod(0o600)
                    self.assert_refused(str(damaged), *self.reader_with(file, damaged))
                    self.assertEqual(list(self.scratch.iterdir()), [damaged])

    def test_files_of_the_wrong_kind(self) -> None:
        for file in self.files():
            for other in set(self.files()) - {file}:
                with self.subTest(file=file.name, other=other.name):
                    self.assert_refused(other.name, *self.reader_with(file, other))

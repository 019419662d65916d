"""aegisc never loses a file of the user's, and never misreads one in silence."""

import json
import shlex
import shutil
from pathlib import Path

from tests.e2e.commands import EXAMPLE, ROOT, TOY, CommandTest, attempt, run, write_texts


class UserFiles(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.folder = Path(shutil.copytree(EXAMPLE.with_suffix(""), self.scratch / "my bert"))
        self.model = self.scratch / "Ann's model.aegis"
        self.ranges = self.model.with_suffix(".ranges.yaml")
        self.importing = ("aegisc", "import", self.folder, "-o", self.model)
        self.samples = write_texts(self.scratch / "samples.txt", ["a fine film"])
        self.calibrating = ("aegisc", "calibrate", self.model, "--samples", self.samples)
        self.imported = run(*self.importing, "--tokens", 8)

    def contents(self) -> dict[Path, bytes]:
        return {path: path.read_bytes() for path in self.scratch.rglob("*") if path.is_file()}

    def test_unedited_files_are_replaced(self) -> None:
        run(*self.calibrating)
        before = self.contents()
        run(*self.importing, "--tokens", 9)
        write_texts(self.samples, ["dull"])
        run(*self.calibrating)
        self.assertEqual(self.contents().keys(), before.keys())
        for path in (self.model, self.ranges):
            self.assertNotEqual(path.read_bytes(), before[path])

    def test_every_edit_is_kept(self) -> None:
        run(*self.calibrating)
        for path, command in ((self.model, self.importing), (self.ranges, self.calibrating)):
            edits = {".old": path.read_text().replace("1", "2", 1), ".old.2": "# mine\n"}
            for suffix, edit in edits.items():
                path.write_text(edit)
                self.assertIn(f"kept as {path}{suffix}\n", run(*command).stderr)
            for suffix, edit in edits.items():
                self.assertEqual(Path(f"{path}{suffix}").read_text(), edit)

    def test_an_output_cannot_name_an_input(self) -> None:
        run(*self.calibrating)
        params = Path(shutil.copy(ROOT / "plans/params/toy.yaml", self.scratch))
        target = Path(shutil.copy(ROOT / "plans/targets/cpu.yaml", self.scratch))
        link, secret = self.scratch / "link", self.scratch / "secret.key"
        link.symlink_to(self.model)
        secret.write_bytes(b"AEGISSEC")
        before = self.contents()
        shared = (self.folder / "model.safetensors", self.folder / "vocab.txt", secret)
        compiling = (self.model, "--params", params, "--target", target, "--insecure")
        for path in (*shared, link, self.ranges, params, target):
            for option in ("-o", "--report"):
                self.assert_refused("would destroy", "aegisc", *compiling, option, path)
        for path in (*shared, self.folder / "config.json"):
            self.assert_refused("destroy|cannot end", "aegisc", "import", self.folder, "-o", path)
        self.assertEqual(self.contents(), before)

    def test_outputs_cannot_name_each_other(self) -> None:
        compiling = (self.model, *TOY, "-o", self.scratch / "m.plan", "--report")
        for name in ("m.plan", "my bert/../m.client"):
            self.assert_refused("would destroy", "aegisc", *compiling, self.scratch / name)

    def test_a_plan_cannot_go_to_a_device(self) -> None:
        link = self.scratch / "null"
        link.symlink_to("/dev/null")
        self.assertEqual(attempt("aegisc", self.model, "-o", link).status, 2)

    def test_a_model_on_standard_output_works_anywhere(self) -> None:
        text = run("aegisc", "import", self.folder, "-o", "/dev/stdout").stdout
        self.assertIn(f'checkpoint "{self.folder.resolve()}/model.safetensors"', text)

    def test_suggested_commands_can_be_pasted(self) -> None:
        suggestion = self.imported.stderr.split("next: ")[1]
        self.assertEqual(shlex.split(suggestion)[:3], ["aegisc", "calibrate", str(self.model)])
        self.ranges.write_text("format: other\n")
        remedy = attempt("aegisc", self.model, "--emit", "he").stderr.split("again: ")[1]
        self.assertEqual(shlex.split(remedy), shlex.split(suggestion))

    def test_a_checkpoint_is_no_model_file(self) -> None:
        for name in ("config.json", "model.safetensors"):
            self.assert_refused("aegisc import", "aegisc", self.folder / name, "--emit", "ast")

    def test_a_vocabulary_cannot_stand_for_added_tokens(self) -> None:
        config = self.folder / "tokenizer_config.json"
        config.write_text(json.dumps({"added_tokens_decoder": {"0": {"content": "[PAD]"}}}))
        run(*self.importing)
        for path, settings in (
            (config, {"added_tokens_decoder": {"7000": {"content": "<url>"}}}),
            (config, {"never_split": ["<url>"]}),
            (config, {"additional_special_tokens": ["<url>"]}),
            (self.folder / "added_tokens.json", {"<url>": 7000}),
        ):
            path.write_text(json.dumps(settings))
            self.assertIn(f"{path.name} adds the token '<url>'", run(*self.importing).stderr)
            self.assert_refused("--ids", "aegisc", "eval", self.model, "--text", "fine")

    def test_blank_lines_may_end_a_vocabulary(self) -> None:
        evaluating = ("aegisc", "eval", self.model, "--text", "a fine film")
        expected = run(*evaluating).stdout
        with (self.folder / "vocab.txt").open("a") as vocabulary:
            vocabulary.write("  \n\t\n")
        self.assertEqual(run(*evaluating).stdout, expected)

    def test_files_as_editors_save_them_give_the_same_plan(self) -> None:
        run(*self.calibrating)
        params = Path(shutil.copy(ROOT / "plans/params/toy.yaml", self.scratch / "my toy.yaml"))
        dumping = ("aegisc", self.model, "--params", params, "--insecure", "--emit", "he")
        expected = run(*dumping).stdout
        texts = {path: f"{path.read_text()}# café\n" for path in (self.model, self.ranges, params)}
        texts[self.model] = texts[self.model].replace("    ", "\t")
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
            for path, text in texts.items():
                path.write_text(text, encoding=encoding, newline="\r\n")
            self.assertEqual(run(*dumping).stdout, expected)
        params.write_text(texts[params].replace("headroom_bits", "headrom_bits"))
        self.assert_refused("'headrom_bits'; did you mean 'headroom_bits'", *dumping)

    def test_a_text_needs_two_tokens(self) -> None:
        source = ("--text", "fine", "--truncate", "--tokens", 1)
        self.assert_refused("more --tokens", "aegisc", "eval", self.model, *source)

    def test_a_no_break_space_in_yaml_is_named(self) -> None:
        self.ranges.write_text("format:\u00a0aegis-ranges\nversion: 1\n", encoding="utf-8")
        self.assert_refused(":1: .*no-break space", "aegisc", self.model, "--emit", "he")

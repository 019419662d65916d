"""docs/limits.md against the code, and refusals under a cap on memory and processor time."""

import json
import re
import shutil
from pathlib import Path

from tests.e2e.commands import BUILD, ROOT, SANITIZED, TOY, Argument, CommandTest, Finished, attempt
from tests.oracle.seeded_bert import VOCABULARY, Shape, write_bert
from tests.oracle.seeded_tokenizers import wordpiece

# ASan reserves terabytes of addresses, and is several times slower.
CAPS = ("--cpu=20",) if SANITIZED else (f"--as={400 << 20}", "--cpu=3")
UNITS = {"": 1, "KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30}
ROW = re.compile(r"^\| .+ \| ([\d,]+) ?([KMG]iB|)[^|]* \| `(\w+)`(?: in (\S+))? \|$", re.MULTILINE)
PAGE = (ROOT / "docs/limits.md").read_text()
INPUT = "input x: [4, 4] in [-1, 1]\n"
DENSE = "block dense(x) { weight w: [x.width, x.width]; return linear(x, w) }\n"


def stated(constant: str) -> int:
    (row,) = (row for row in ROW.findall(PAGE) if row[2] == constant)
    return int(row[0].replace(",", "")) * UNITS[row[1]]


def capped(program: str, *arguments: Argument) -> Finished:
    return attempt(Path(str(shutil.which("prlimit"))), *CAPS, BUILD / "bin" / program, *arguments)


class Page(CommandTest):
    def test_every_row_is_the_codes_value(self) -> None:
        folders = ("base", "dsl", "compiler", "plans", "runtime")
        sources = {
            path.relative_to(ROOT).as_posix(): path.read_text()
            for folder in folders
            for path in (ROOT / folder).rglob("*.[ch]")
        }
        rows = ROW.findall(PAGE)
        self.assertEqual(len(rows), len(re.findall(r"^\| (?!What )", PAGE, re.MULTILINE)))
        for figure, unit, constant, place in rows:
            text = sources[place] if place else "".join(sources.values())
            definitions = re.findall(rf"^ +{constant} = (\d+)(?: << (\d+))?\b", text, re.MULTILINE)
            values = [int(base) << int(shift or 0) for base, shift in definitions]
            scale = 1 if constant.endswith("_GIB") else UNITS[unit]
            self.assertEqual(values, [int(figure.replace(",", "")) * scale], constant)


class Refusals(CommandTest):
    def assert_limited(
        self, cause: str, program: str, *arguments: Argument, status: int = 1
    ) -> None:
        finished = capped(program, *arguments)
        self.assertEqual((finished.status, finished.stdout), (status, ""), finished)
        self.assertIn(cause, finished.stderr)

    def write(self, name: str, text: str) -> Path:
        path = self.scratch / name
        path.write_text(text)
        return path

    def compiling(self, source: str, *options: Argument) -> tuple[Argument, ...]:
        model = self.write("model.aegis", source)
        return ("aegisc", model, "-o", self.scratch / "model.plan", "--insecure", *options)

    def oversized(self, name: str, constant: str) -> Path:
        """Sparse, so it takes no room."""
        with (self.scratch / name).open("wb") as file:
            file.truncate(stated(constant) + 1)
        return self.scratch / name

    def test_files_that_are_too_large(self) -> None:
        plan = self.scratch / "model.plan"
        model = self.oversized("large.aegis", "DSL_MAX_SOURCE_BYTES")
        for path in (model, "/dev/zero"):
            self.assert_limited("1.0 MiB, the limit for a model file", "aegisc", path, "-o", plan)
        for option in ("--params", "--target"):
            for path in (self.oversized("large.yaml", "YAML_MAX_BYTES"), "/dev/zero"):
                command = self.compiling(f"{INPUT}output x", option, path)
                self.assert_limited("16.0 MiB, the limit for a YAML file", *command)
        write_bert(self.scratch, Shape(layers=1), seed=1)
        importing = ("aegisc", "import", self.scratch, "-o", model)
        model.unlink()
        self.assertEqual(capped(*importing).status, 0)
        texts = self.oversized("large.tsv", "TEXT_MAX_BYTES")
        self.assert_limited("the limit for a text file", "aegisc", "eval", model, "--texts", texts)
        self.oversized("config.json", "JSON_MAX_BYTES")
        self.assert_limited("128.0 MiB, the limit for a JSON file", *importing)

    def test_deep_nesting(self) -> None:
        many = 300_000
        for source, constant in (
            ("a = " + "(" * many, "DSL_MAX_BRACKETS"),
            ("a = 1" + "+1" * many, "DSL_MAX_TREE_HEIGHT"),
        ):
            self.assert_limited(f"more than {stated(constant)}", *self.compiling(source))
        command = self.compiling(f"{INPUT}output x", "--params", self.write("a.yaml", "[" * many))
        self.assert_limited(f"more than {stated('YAML_MAX_DEPTH')} levels", *command)
        self.write("config.json", "[" * many)
        model = self.scratch / "model.aegis"
        self.assert_limited("maximum parsing depth", "aegisc", "import", self.scratch, "-o", model)

    def test_repetition_and_shapes(self) -> None:
        repeat, tokens, width = map(stated, ("DSL_MAX_REPEAT", "DSL_MAX_TOKENS", "DSL_MAX_WIDTH"))
        wide = f"{DENSE}input x: [{tokens}, {width}] in [-1, 1]\n"
        for source, constant in (
            (f"repeat {repeat + 1} {{ }}", "DSL_MAX_REPEAT"),
            (f"repeat {repeat} {{ repeat {repeat} {{ a = 1 }} }}", "DSL_MAX_STEPS"),
            (f"{INPUT}repeat {repeat} {{ repeat 17 {{ x = tanh(x) }} }}", "DSL_MAX_NODES"),
            (f"input x: [{tokens + 1}, 1]", "DSL_MAX_TOKENS"),
            (f"input x: [1, {width + 1}]", "DSL_MAX_WIDTH"),
            (f"{wide}repeat {repeat} {{ x = tanh(x) }}\noutput x", "COMPILE_MAX_FEATURES"),
            (f"{wide}output dense(x)", "COMPILE_MAX_READS"),
            (f"{wide}layout {{ s_tok = 1 }}\noutput x + x", "COMPILE_MAX_READS"),
        ):
            self.assert_limited(str(stated(constant)), *self.compiling(source, *TOY))

    def test_a_layout_that_takes_too_much_memory(self) -> None:
        source = (
            "input x: [1, 262144] in [-1, 1]\nlayout { s_tok = 32768 }\n"
            "output attention(x, x, x, 262144, heads_per_ciphertext = 1)"
        )
        self.assert_limited("more than 8 GiB", *self.compiling(source))

    def test_too_many_added_tokens(self) -> None:
        most = stated("MAX_ADDED_TOKENS")
        tokenizer = wordpiece(VOCABULARY, lowercase=True)
        tokenizer["added_tokens"] = [{"id": 0, "content": "a"}] * (most + 1)
        self.write("tokenizer.json", json.dumps(tokenizer))
        write_bert(self.scratch, Shape(layers=1), seed=1)
        source = (
            'checkpoint "model.safetensors"\ninput x: [4, 32]\noutput x\n'
            'embedding { vocabulary = "tokenizer.json"\n'
            f'weight words: [{len(VOCABULARY)}, 32] = "bert.embeddings.word_embeddings.weight" }}'
        )
        self.assert_limited(f"added tokens; the limit is {most}", *self.compiling(source))

    def test_options(self) -> None:
        for option, constant in (
            ("--devices", "PLAN_MAX_DEVICES"),
            ("--tokens", "DSL_MAX_TOKENS"),
            ("--batch", "DSL_MAX_BATCH"),
        ):
            command = self.compiling(f"{INPUT}output x", option, stated(constant) + 1)
            self.assert_limited(f"to {stated(constant)}", *command, status=2)

    def test_a_long_line_of_quoted_cells(self) -> None:
        write_bert(self.scratch, Shape(layers=1), seed=1)
        model = self.scratch / "model.aegis"
        self.assertEqual(capped("aegisc", "import", self.scratch, "-o", model).status, 0)
        texts = self.write("long.tsv", "text\tlabel\n" + '"\t"\t' * 1_000_000 + "a\n")
        self.assert_limited("this row has 1000001 cells", "aegisc", "eval", model, "--texts", texts)


class WithinTheLimits(CommandTest):
    def compile(self, source: str, *options: Argument) -> dict[str, int]:
        model, report = self.scratch / "model.aegis", self.scratch / "report.json"
        model.write_text(source)
        finished = capped("aegisc", model, "--report", report, *TOY, *options)
        self.assertEqual(finished.status, 0, finished)
        return json.loads(report.read_text())

    def test_the_most_devices(self) -> None:
        devices = stated("PLAN_MAX_DEVICES")
        source = f"{DENSE}input x: [512, 64] in [-1, 1]\noutput dense(x)"
        self.assertEqual(self.compile(source, "--devices", devices)["devices"], devices)

    def test_a_sum_of_the_most_layers(self) -> None:
        repeat = stated("DSL_MAX_REPEAT")
        source = f"{INPUT}y = x\nrepeat {repeat} {{ y = y + x }}\noutput y"
        self.assertEqual(len(self.compile(source)["layers"]), repeat + 1)

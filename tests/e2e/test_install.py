"""make install: what it puts where, and that programs link and pages follow --help."""

import os
import re
import shlex
import shutil
import unittest
from pathlib import Path

from tests.e2e.commands import (
    BUILD,
    ROOT,
    SANITIZED,
    TOY,
    Argument,
    CommandTest,
    Deployment,
    evaluate,
    run,
)
from tests.e2e.layered_run import write_model
from tests.e2e.test_refusals import COMMANDS, SUBCOMMANDS

OPTION = re.compile(r"(?m)^  (?:-., )?(--[a-z-]+)")


def tool(name: str, *arguments: Argument, **environment: str) -> str:
    return run(Path(shutil.which(name)), *arguments, **environment).stdout


def make(*arguments: str) -> None:
    tool("make", "-C", ROOT, f"BUILD={os.path.relpath(BUILD, ROOT)}", *arguments)


def files_in(folder: Path) -> list[str]:
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir())


@unittest.skipIf(SANITIZED, "an instrumented build is not one to install")
class Install(CommandTest):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.prefix = cls.common.resolve() / "a prefix"
        make("install", f"PREFIX={os.path.relpath(cls.prefix, ROOT)}")
        cls.example = cls.prefix / "share/aegis/examples/classify.c"

    def pkg_config(self, *options: str) -> list[str]:
        folder = str(self.prefix / "lib/pkgconfig")
        return shlex.split(tool("pkg-config", *options, "aegis", PKG_CONFIG_PATH=folder))

    def test_destdir_and_uninstall(self) -> None:
        where = (f"DESTDIR={self.scratch.resolve()}", "PREFIX=/opt/aegis")
        make("install", *where)
        staged = self.scratch / "opt/aegis"
        self.assertEqual(files_in(staged), files_in(self.prefix))
        self.assertIn("prefix=/opt/aegis\n", (staged / "lib/pkgconfig/aegis.pc").read_text())
        (staged / "share/aegis/models/mine.plan").write_text("")
        make("uninstall", *where)
        self.assertEqual(files_in(staged), ["share/aegis/models/mine.plan"])

    def test_the_example_model_is_complete(self) -> None:
        model = self.prefix / "share/aegis/models/sentiment.aegis"
        source = ("--text", "a charming film", "--at", "he", "--params", "toy", "--insecure")
        self.assertIn("positive", run(self.prefix / "bin/aegisc", "eval", model, *source).stdout)

    def test_the_example_program_links_both_ways_and_is_right(self) -> None:
        self.assertLessEqual(len(self.example.read_text().splitlines()), 40)
        model, files = write_model(self.scratch), Deployment(self.scratch.resolve())
        files.compile(model, *TOY)
        expected = evaluate(model, "graph", "--text", "ba de").outputs[0, 0]
        shared = self.pkg_config("--cflags", "--libs")
        static = self.pkg_config("--cflags", "--libs", "--static")
        static[static.index("-laegis")] = "-l:libaegis.a"
        program, flags = self.scratch.resolve() / "classify", os.environ.get("CFLAGS", "").split()
        for libraries in (shared, static):
            strict = (*flags, "-std=c99", "-pedantic", "-Wall", "-Werror")
            tool(os.environ.get("CC", "cc"), *strict, self.example, *libraries, "-o", program)
            self.assertEqual("libaegis.so.0" in tool("readelf", "-d", program), libraries == shared)
            answer = tool("env", "-C", self.scratch, program, files.plan, files.client, "ba de")
            self.assert_close([float(word) for word in answer.split()], expected, 0.001)

    def test_the_libraries_offer_the_header_s_names_and_no_others(self) -> None:
        declared = set(re.findall(r"(aegis_\w+)\(", (self.prefix / "include/aegis.h").read_text()))
        for option, name in (("--dynamic", "libaegis.so"), ("--extern-only", "libaegis.a")):
            symbols = tool("nm", "--defined-only", option, self.prefix / "lib" / name)
            self.assertEqual(set(re.findall(r"(?m)^\w+ [^A] (\w+)", symbols)), declared)

    def test_each_man_page_has_every_command_and_option(self) -> None:
        for program, *command in COMMANDS:
            page = (self.prefix / f"share/man/man1/{program}.1").read_text()
            title = " ".join([program, *command]).upper()
            section = page.split(f'.SH "{title}"' if command else ".SH DESCRIPTION")[1]
            section = section.partition("\n.SH ")[0].replace("\\-", "-")
            for option in OPTION.findall(run(program, *command, "--help").stdout):
                self.assertRegex(section, rf"(?m)^\.B .*{option}\b")

    def complete(self, program: str, *words: str) -> set[str]:
        script = """source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
            _aegis "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
        file = self.prefix / "share/bash-completion/completions" / program
        line = (self.prefix / "bin" / program, *words)
        return set(tool("env", "-C", self.scratch, "bash", "-c", script, file, *line).split())

    def test_completion(self) -> None:
        (self.scratch / "every.aegis").write_text("")
        self.assertEqual(self.complete("aegisc", "ev"), {"eval", "every.aegis"})
        self.assertLessEqual(set(SUBCOMMANDS["aegis-client"]), self.complete("aegis-client", ""))
        self.assertEqual(self.complete("aegis-client", "keygen", "--f"), {"--force"})
        self.assertEqual(self.complete("aegis-run", "m.plan", "--che"), {"--checkpoint"})
        self.assertEqual(self.complete("aegis-run", "--backend", "c"), {"cpu", "cuda"})
        self.assertEqual(self.complete("aegis-run", "--keys", ""), set())

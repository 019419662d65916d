"""Compiles cases in parallel, each once, and reads their reports."""

import hashlib
import json
import os
import subprocess
from collections.abc import Hashable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

MODELS = Path(__file__).resolve().parents[2] / "dsl/models"
# Under a classifier the last layer would compute one row, where the paper computes all.
PAPER_BERT = (MODELS / "bert-base-paper.aegis").read_text().partition("\noutput ")[0] + "\noutput x"
PLAIN_BERT = (MODELS / "bert-base.aegis").read_text()
LAYERS = 12
STRATEGIES = ("limb", "coeff", "cinnamon", "megatron", "hydra", "aegis", "auto")
GB = 1e9
MB = 1e6

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Case:
    source: str
    tokens: int
    target: str  # a built-in target's name, or the text of a target file
    devices: int = 1
    strategy: str = "auto"
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Report:
    fields: dict[str, Any]

    @property
    def seconds(self) -> float:
        return float(self.fields["predicted_seconds"])

    @property
    def memory(self) -> int:
        """Of the fullest device, with its weights."""
        return int(max(self.fields["peak_bytes"]) + self.fields["weight_bytes"])

    def sent(self, purpose: str = "total") -> int:
        return int(self.fields["comm_bytes"][purpose])

    def efficiency(self, single: "Report") -> float:
        return single.seconds / self.seconds / int(self.fields["devices"])

    def steps(self, *names: str) -> list[dict[str, Any]]:
        """The layers of a --step-layers report whose names end in "/" and one of `names`."""
        layers = self.fields["layers"]
        found = [layer for layer in layers if layer["name"].partition("/")[2] in names]
        if not found:
            raise LookupError(f"the plan has no step called {names[0]!r}")
        return found

    def step_seconds(self, *names: str) -> float:
        return sum(float(layer["predicted_seconds"]) for layer in self.steps(*names))


class Compiler:
    """Keeps reports in `folder`, named by the compiler's bytes and all its inputs."""

    def __init__(self, program: Path, folder: Path) -> None:
        self.program, self.folder = program, folder
        self.version = hashlib.sha256(program.read_bytes()).hexdigest()
        folder.mkdir(parents=True, exist_ok=True)

    def reports(self, cases: Mapping[Key, Case]) -> dict[Key, Report]:
        distinct = list(dict.fromkeys(cases.values()))
        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            done = dict(zip(distinct, pool.map(self.report, distinct), strict=True))
        return {key: done[case] for key, case in cases.items()}

    def report(self, case: Case) -> Report:
        name = hashlib.sha256(f"{self.version}{case}".encode()).hexdigest()[:24]
        path = self.folder / f"{name}.json"
        if not path.exists():
            self.compile(case, path)
        return Report(json.loads(path.read_text()))

    def compile(self, case: Case, report: Path) -> None:
        model, target_file = report.with_suffix(".aegis"), report.with_suffix(".yaml")
        model.write_text(case.source)
        target = case.target
        if "\n" in target:
            target_file.write_text(target)
            target = str(target_file)
        options = f"--tokens {case.tokens} --devices {case.devices} --strategy {case.strategy}"
        command = [str(self.program), str(model), "--report", str(report), "--target", target]
        command += [*options.split(), "--allow-oversize", *case.flags]
        finished = subprocess.run(command, capture_output=True, text=True, check=False)
        if finished.returncode != 0:
            raise SystemExit(f"{' '.join(command)} failed:\n{finished.stderr}")


def bert(tokens: int, target: str, devices: int = 1, strategy: str = "auto", *flags: str) -> Case:
    """The paper's program. At 128 tokens it always has steps, so that sections share compiles."""
    steps = ("--step-layers",) if tokens == 128 else ()
    return Case(PAPER_BERT, tokens, target, devices, strategy, (*steps, *flags))


def target_like(base: str, changes: str) -> str:
    return f"version: 1\nname: changed\nbase: {base}\n{changes}\n"


def small_program(width: int, output: str) -> str:
    """With the paper's parameters and layout, on an input `x`, and with a block `dense`."""
    return (
        'defaults { params = "paper" }\nlayout { s_tok = 64 }\n'
        "block dense(x) { weight w: [x.width, x.width]; return linear(x, w) }\n"
        f"input x: [1, {width}]\noutput {output}\n"
    )

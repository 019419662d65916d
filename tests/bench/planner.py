"""The planner's benchmarks: compile time, scaling, overlap, the cost model and the strategies.

Each prints what it measured beside its goal. Run them on an idle machine with two cores or more.
"""

import json
import shutil
import statistics
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from tests.e2e.commands import (
    EXAMPLE,
    ROOT,
    Argument,
    Deployment,
    largest_error,
    new_folder,
    run,
    strategies,
)
from tests.long.long_input import LongModel
from tests.oracle.bert import Bert
from tests.oracle.seeded_bert import Shape

# At N = 2^13 an activation is 2 tiles of 4 ciphertexts, and a run takes seconds.
EIGHT_CIPHERTEXTS = Shape(layers=1, width=256, heads=4, ffn=1024, labels=(), positions=128)
NARROW = Shape(layers=1, width=16, heads=2, ffn=32, positions=128)
STRATEGIES = ("auto", "aegis", "hydra", "megatron", "cinnamon", "limb", "coeff")
REPEATS = 3
TOLERANCE = 0.01
LOGIT_TOLERANCE = 0.05


def show(name: str, figure: str, goal: str = "") -> None:
    print(f"{name:52} {figure:28} {goal}".rstrip(), flush=True)


class Case:
    """A compiled model with its keys and a request, which runs with one thread a device."""

    def __init__(self, folder: Path, model: Path, text: str, *options: Argument) -> None:
        self.folder, self.deployment = folder, Deployment(folder)
        self.deployment.compile(model, "--report", folder / "report.json", *options)
        self.report = json.loads((folder / "report.json").read_text())
        self.deployment.keygen()
        self.deployment.encrypt("--text", text)

    def measure(self, *options: Argument) -> dict[str, Any]:
        self.deployment.serve("--threads", 1, "--stats", self.folder / "stats.json", *options)
        return json.loads((self.folder / "stats.json").read_text())


class EightCiphertexts:
    def __init__(self, folder: Path) -> None:
        self.folder, self.model = folder, LongModel(folder / "eight", EIGHT_CIPHERTEXTS, s_tok=64)
        self.params = folder / "small-ring.yaml"
        default = (ROOT / "plans/params/default.yaml").read_text()
        self.params.write_text(default.replace("log_n: 16", "log_n: 13"))

    def case(self, name: str, *options: Argument) -> Case:
        ring = ("--params", self.params, "--insecure")
        return Case(self.folder / name, self.model.path, self.model.text, *ring, *options)

    def check(self, case: Case) -> None:
        error = largest_error(case.deployment.decrypt().outputs, self.model.expected)
        if not error <= TOLERANCE:
            raise AssertionError(f"{case.folder.name} is off by {error}")


def bench_compile(folder: Path) -> None:
    deployment, report = Deployment(folder), folder / "report.json"
    model = ROOT / "dsl/models/bert-base.aegis"
    for strategy in ("aegis", "auto"):
        options = ("--tokens", 2048, "--devices", 4, "--strategy", strategy)
        times = [deployment.compile(model, *options).seconds for _ in range(21)]
        seconds = f"{statistics.median(times):.2f} s ({min(times):.2f} to {max(times):.2f})"
        deployment.compile(model, *options, "--report", report)
        figures = json.loads(report.read_text())
        peak = max(figures["peak_bytes"])
        show(f"BERT-Base, 2048 tokens, 4 devices, {strategy}", seconds, "under 0.7")
        show("  plan", f"{deployment.plan.stat().st_size / 1e6:.1f} MB", "under 16")
        show("  peak a device (counted)", f"{peak / 1e9:.1f} GB", "at most 15")
        show("  weights (counted)", f"{figures['weight_bytes'] / 1e9:.2f} GB", "at most 2")


def compile_cost(folder: Path, layers: int, tokens: int, strategy: str) -> tuple[float, int]:
    """BERT-Base's processor time and peak memory."""
    source = (ROOT / "dsl/models/bert-base.aegis").read_text()
    model = folder / "grown.aegis"
    model.write_text(source.replace("const layers = 12", f"const layers = {layers}"))
    options = ("--tokens", tokens, "--devices", 4, "--strategy", strategy, "--allow-oversize")
    finished = Deployment(folder).compile(model, *options)
    return finished.cpu_seconds, finished.peak_bytes


def bench_growth(folder: Path) -> None:
    for strategy in strategies():
        seconds, peak = compile_cost(folder, 4, 2048, strategy)
        show(f"4 layers, 2048 tokens, {strategy}: compile", f"{seconds:.2f} s, {peak >> 20} MiB")
        for name, size in (("layers", (40, 2048)), ("tokens", (4, 20480))):
            grown_seconds, grown_peak = compile_cost(folder, *size, strategy)
            figure = f"time x {grown_seconds / seconds:.1f}, memory x {grown_peak / peak:.1f}"
            show(f"  ten times the {name}", figure, "about 10 at most")


def bench_scaling(folder: Path) -> None:
    eight = EightCiphertexts(folder)
    singles = [eight.case("left"), eight.case("right")]
    pairs = {
        name: eight.case(name, "--devices", 2, "--strategy", name) for name in ("aegis", "auto")
    }
    rates: dict[str, list[float]] = {name: [] for name in ("apart", *pairs)}
    for _ in range(REPEATS):
        with ThreadPoolExecutor(2) as pool:
            rates["apart"].append(sum(1 / s["seconds"] for s in pool.map(Case.measure, singles)))
        for name, case in pairs.items():
            rates[name].append(1 / case.measure()["seconds"])
    apart = statistics.median(rates["apart"])
    show("two one-device runs side by side", f"{2 / apart:.1f} s each")
    for name, case in pairs.items():
        eight.check(case)
        rate = statistics.median(rates[name])
        figure = f"{1 / rate:.1f} s, {rate / apart:.1%} of that"
        show(f"two devices, --strategy {name}", figure, "at least 93%")


def bench_overlap(folder: Path) -> None:
    """Devices also wait for each other's jitter, so the link's share is the wait that it adds."""
    eight = EightCiphertexts(folder)
    aegis = ("--devices", 2, "--strategy", "aegis")
    reordered, blocking = eight.case("a", *aegis), eight.case("b", *aegis, "--no-reorder")
    first = reordered.measure()
    link_seconds = statistics.mean(first["busy_seconds"]) / 5
    rate = f"{first['comm_bytes']['total'] / 2 / link_seconds / 1e6:.3f}"
    show(f"communication at --link-rate {rate}", f"{link_seconds:.2f} s, a fifth of compute")
    runs = {
        "unthrottled": (reordered,),
        "reordered": (reordered, "--link-rate", rate),
        "--no-reorder": (blocking, "--link-rate", rate),
    }
    waits: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(REPEATS):
        for name, (case, *options) in runs.items():
            waits[name].append(statistics.mean(case.measure(*options)["wait_seconds"]))
    for name, (case, *_) in runs.items():
        eight.check(case)
        wait = statistics.median(waits[name])
        hidden = 1 - (wait - statistics.median(waits["unthrottled"])) / link_seconds
        figure = f"{wait:.2f} s" + ("" if name == "unthrottled" else f", {hidden:.0%} hidden")
        show(f"waiting, {name}", figure, "at least 80%" if name == "reordered" else "")


def bench_prediction(folder: Path) -> None:
    eight, narrow = EightCiphertexts(folder), LongModel(folder / "narrow", NARROW, s_tok=16)
    run("aegis-run", "--measure-target", folder / "measured.yaml")
    options = ("--devices", 2, "--strategy", "aegis", "--target", folder / "measured.yaml")
    makers = {
        "eight ciphertexts, N = 2^13, 2 devices": lambda: eight.case("a", *options),
        "narrow, N = 2^16, 2 devices": lambda: Case(
            folder / "b", narrow.path, narrow.text, "--batch", 32, *options
        ),
        "sentiment, N = 2^16, 2 devices": lambda: Case(
            folder / "c", EXAMPLE, "a fine film", *options
        ),
    }
    for name, make in makers.items():
        case = make()
        measured, predicted = case.measure()["seconds"], case.report["predicted_seconds"]
        figure = f"{predicted:.1f} s for {measured:.1f}: {predicted / measured - 1:+.1%}"
        show(f"predicted: {name}", figure, "within 15%")
        shutil.rmtree(case.folder)


def bench_strategies(folder: Path, *options: Argument) -> None:
    """The example model on two devices, once under each strategy."""
    text = "a fine film"
    expected = Bert(EXAMPLE.with_suffix("")).outputs([text])
    columns = ("seconds", "predicted", "waiting s", "sent GB", "peak GB", "error")
    print(f"{'strategy':16}" + "".join(f"{column:>11}" for column in columns))
    for name in STRATEGIES:
        case = Case(folder / name, EXAMPLE, text, "--devices", 2, "--strategy", name, *options)
        stats, report = case.measure(), case.report
        error = largest_error(case.deployment.decrypt().outputs, expected)
        shutil.rmtree(case.folder)
        sent, waiting = stats["comm_bytes"]["total"], statistics.mean(stats["wait_seconds"])
        figures = (
            stats["seconds"],
            report["predicted_seconds"],
            waiting,
            sent / 1e9,
            max(stats["peak_bytes"]) / 1e9,
        )
        label = name if report["placement"] == name else f"{name} ({report['placement']})"
        print(f"{label:16}" + "".join(f"{x:11.2f}" for x in figures) + f"{error:11.1e}", flush=True)
        if not error <= LOGIT_TOLERANCE or sent != report["comm_bytes"]["total"]:
            raise AssertionError(f"{name} is off by {error}, or sent what its report does not say")


BENCHMARKS = {
    "compile": bench_compile,
    "growth": bench_growth,
    "scaling": bench_scaling,
    "overlap": bench_overlap,
    "prediction": bench_prediction,
    "strategies": bench_strategies,
}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or BENCHMARKS:
        scratch = new_folder()
        try:
            BENCHMARKS[chosen](scratch)
        finally:
            shutil.rmtree(scratch)

"""The planner's benchmarks: compile time, scaling, overlap, the cost model and the strategies.

Each prints what it measured beside its goal. Run them on an idle machine with two cores or more.
"""

import json
import os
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
    resized_ring,
    run,
    strategies,
)
from tests.long.long_input import LongModel
from tests.oracle.bert import Bert
from tests.oracle.seeded_bert import Shape

# At N = 2^12 an activation is 4 tiles of 4 ciphertexts, and a run takes seconds.
SIXTEEN_CIPHERTEXTS = Shape(layers=1, width=128, heads=2, ffn=512, labels=(), positions=256)
NARROW = Shape(layers=1, width=16, heads=2, ffn=32, positions=16)
STRATEGIES = ("auto", "aegis", "hydra", "megatron", "cinnamon", "limb", "coeff")
REPEATS = 3
SCALING_REPEATS = 7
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

    def simulate(self, target: Path) -> dict[str, Any]:
        stats = self.folder / "simulated.json"
        run("aegis-run", self.deployment.plan, "--simulate", "--target", target, "--stats", stats)
        return json.loads(stats.read_text())


class SixteenCiphertexts:
    def __init__(self, folder: Path) -> None:
        self.folder, self.ring = folder, resized_ring(folder, "default", 12)
        self.model = LongModel(folder / "sixteen", SIXTEEN_CIPHERTEXTS, s_tok=32)

    def case(self, name: str, *options: Argument) -> Case:
        return Case(self.folder / name, self.model.path, self.model.text, *self.ring, *options)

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
    """BERT-Base's least processor time in a few runs, and its peak memory."""
    source = (ROOT / "dsl/models/bert-base.aegis").read_text()
    model = folder / "grown.aegis"
    model.write_text(source.replace("const layers = 12", f"const layers = {layers}"))
    options = ("--tokens", tokens, "--devices", 4, "--strategy", strategy, "--allow-oversize")
    runs = [Deployment(folder).compile(model, *options) for _ in range(REPEATS)]
    return min(finished.cpu_seconds for finished in runs), runs[0].peak_bytes


def bench_growth(folder: Path) -> None:
    for strategy in strategies():
        seconds, peak = compile_cost(folder, 4, 2048, strategy)
        show(f"4 layers, 2048 tokens, {strategy}: compile", f"{seconds:.2f} s, {peak >> 20} MiB")
        for name, size in (("layers", (40, 2048)), ("tokens", (4, 20480))):
            grown_seconds, grown_peak = compile_cost(folder, *size, strategy)
            figure = f"time x {grown_seconds / seconds:.1f}, memory x {grown_peak / peak:.1f}"
            show(f"  ten times the {name}", figure, "about 10 at most")


def spread(shares: list[float]) -> str:
    return f"{statistics.median(shares):.1%} ({min(shares):.1%} to {max(shares):.1%})"


def throughput(runs: list[dict[str, Any]]) -> float:
    return sum(1 / stats["seconds"] for stats in runs)


def bench_scaling(folder: Path) -> None:
    """The machine's speed drifts, so a run is compared only with the pair of runs next to it."""
    sixteen = SixteenCiphertexts(folder)
    singles = [sixteen.case("left"), sixteen.case("right")]
    pairs = {
        name: sixteen.case(name, "--devices", 2, "--strategy", name) for name in ("aegis", "auto")
    }
    rounds: dict[str, list[list[dict[str, Any]]]] = {"aegis": [], "apart": [], "auto": []}
    for repeat in range(SCALING_REPEATS):
        for name in reversed(rounds) if repeat % 2 else rounds:
            with ThreadPoolExecutor(2) as pool:
                cases = singles if name == "apart" else [pairs[name]]
                rounds[name].append(list(pool.map(Case.measure, cases)))
    apart = [throughput(runs) for runs in rounds["apart"]]
    show("two one-device runs side by side", f"{2 / statistics.median(apart):.1f} s each")
    for name, case in pairs.items():
        sixteen.check(case)
        rates = [throughput(runs) for runs in rounds[name]]
        shares = [rate / other for rate, other in zip(rates, apart, strict=True)]
        busy = [statistics.mean(run["busy_seconds"]) / run["seconds"] for (run,) in rounds[name]]
        predicted = singles[0].report["predicted_seconds"] / 2 / case.report["predicted_seconds"]
        show(f"two devices, --strategy {name}", f"{1 / statistics.median(rates):.1f} s")
        show("  of that throughput", spread(shares), "at least 93%")
        show("  share of the time computing", spread(busy))
        show("  predicted", f"{predicted:.1%}")


def overhead(stats: dict[str, Any]) -> float:
    """What a run takes beyond its busier device's compute, as a share of that. The other device
    also waits because its core was faster, on any link."""
    return stats["seconds"] / max(stats["busy_seconds"]) - 1


def hidden_share(slow: dict[str, Any], fast: dict[str, Any], link_seconds: float) -> float:
    return 1 - (overhead(slow) - overhead(fast)) * max(slow["busy_seconds"]) / link_seconds


def bench_overlap(folder: Path) -> None:
    """Each throttled run takes its rate from the unthrottled one just before it."""
    sixteen = SixteenCiphertexts(folder)
    aegis = ("--devices", 2, "--strategy", "aegis")
    reordered, blocking = sixteen.case("a", *aegis), sixteen.case("b", *aegis, "--no-reorder")
    hidden = []
    for _ in range(REPEATS):
        fast = reordered.measure()
        link_seconds = statistics.mean(fast["busy_seconds"]) / 5
        rate = f"{fast['comm_bytes']['total'] / 2 / link_seconds / 1e6:.3f}"
        slow = reordered.measure("--link-rate", rate)
        hidden.append(hidden_share(slow, fast, link_seconds))
        waits = [" and ".join(f"{s:.2f}" for s in stats["wait_seconds"]) for stats in (fast, slow)]
        show(
            f"{link_seconds:.2f} s on the link: the devices wait",
            f"{waits[1]} s",
            f"unthrottled, {waits[0]}",
        )
    show("hidden", spread(hidden), "at least 80%")
    slow = blocking.measure("--link-rate", rate)
    show("hidden with --no-reorder", f"{hidden_share(slow, fast, link_seconds):.1%}")
    sixteen.check(reordered)
    sixteen.check(blocking)


def bench_prediction(folder: Path) -> None:
    """The machine's speed drifts, so measuring it alternates with the runs, and means compare."""
    sixteen, narrow = SixteenCiphertexts(folder), LongModel(folder / "narrow", NARROW, s_tok=16)
    aegis = ("--devices", 2, "--strategy", "aegis")
    cases = {
        "sixteen ciphertexts, N = 2^12": sixteen.case("a", *aegis),
        "sentiment, N = 2^14": Case(
            folder / "b", EXAMPLE, "a fine film", *resized_ring(folder, "default", 14), *aegis
        ),
        "narrow, N = 2^16": Case(folder / "c", narrow.path, narrow.text, *aegis),
    }
    os.sync()  # or the keys would be written out during the timing
    target = folder / "measured.yaml"
    predicted: dict[str, list[float]] = {name: [] for name in cases}
    measured: dict[str, list[float]] = {name: [] for name in cases}
    for repeat in range(REPEATS + 1):
        run("aegis-run", "--measure-target", target)
        for name, case in cases.items():
            predicted[name].append(case.simulate(target)["seconds"])
            if repeat < REPEATS:
                measured[name].append(case.measure()["seconds"])
    for name in cases:
        error = statistics.mean(predicted[name]) / statistics.mean(measured[name]) - 1
        show(f"{name}, 2 devices: error", f"{error:+.1%}", "within 15%")
        for kind, times in (("predicted", predicted[name]), ("measured", measured[name])):
            figure = f"{statistics.mean(times):.1f} s ({min(times):.1f} to {max(times):.1f})"
            show(f"  {kind}", figure)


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

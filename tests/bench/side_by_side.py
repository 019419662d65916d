"""Times AEGIS and its peers on the same work, one process at a time, and writes bench.json."""

import argparse
import json
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

from tests.bench.contestants import (
    PYPI_PEERS,
    Contestant,
    NoResultError,
    Report,
    install_peer,
    is_number,
    run,
)

FULL_LOG_N = 16
PER_SECOND = {"us": 1e6, "ms": 1e3, "s": 1}
SWITCHING_SHAPE = {"limbs": 35, "special_limbs": 12, "digits": 3}
CORRECT_BITS = 8  # a wrong answer has about 0


@dataclass(frozen=True)
class Work:
    """The contestants take `rounds` turns each, so that they see the same drift of the machine."""

    name: str
    unit: str
    rounds: int
    runs: int  # in a round
    exactly: dict[str, int] = field(default_factory=dict)
    at_least: dict[str, int] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return f"{self.name}_{self.unit}"


WORKS = (
    Work("ntt", "us", 5, 500, {"prime_bits": 50}),
    Work("rotate", "ms", 2, 4, SWITCHING_SHAPE, {"bits": 20}),
    Work("multiply", "ms", 2, 4, SWITCHING_SHAPE, {"bits": 20}),
    Work("bootstrap", "s", 1, 2, at_least={"bits": 15, "levels_left": 9}),
)


def differences(work: Work, report: Report) -> list[str]:
    """How a contestant's work was not the one that was set."""
    found = []
    for name, wanted in (work.exactly | work.at_least).items():
        value = report.get(name)
        if not is_number(value):
            found.append(f"{name} unknown")
        elif value < wanted or (name in work.exactly and value != wanted):
            found.append(f"{name} {value:.3g}, not {wanted}")
    return found


def take_turn(work: Work, contestant: Contestant, log_n: int, earlier: Report) -> Report:
    try:
        report = run(contestant, work.name, log_n, work.runs)
    except NoResultError as error:
        return {"name": contestant.name, "skipped": str(error)}
    bits = report.get("bits")
    if "bits" in work.at_least and not (is_number(bits) and bits >= CORRECT_BITS):
        return {"name": report["name"], "skipped": f"its result is wrong: bits is {bits}"}
    report["seconds"] = earlier.get("seconds", []) + report["seconds"]
    report["differences"] = earlier.get("differences") or differences(work, report)
    return report


def contest(work: Work, contestants: list[Contestant], log_n: int) -> list[Report]:
    reports: list[Report] = [{} for _ in contestants]
    for _ in range(work.rounds):
        for i, contestant in enumerate(contestants):
            if "skipped" not in reports[i]:
                reports[i] = take_turn(work, contestant, log_n, reports[i])
        check_ours(work, reports[0], log_n)
    for report in reports:
        if "skipped" not in report:
            report[work.key] = min(report.pop("seconds")) * PER_SECOND[work.unit]
    return reports


def check_ours(work: Work, report: Report, log_n: int) -> None:
    faults = [report["skipped"]] if "skipped" in report else list(report["differences"])
    if log_n == FULL_LOG_N and report.get("secure") is False:
        faults.append("the parameters are not 128-bit secure")
    if faults:
        sys.exit(f"bench: AEGIS failed at {work.name}: {'; '.join(faults)}")


def describe(work: Work, report: Report) -> str:
    if "skipped" in report:
        return f"skipped: {report['skipped']}"
    notes = [f"{report[work.key]:9.2f} {work.unit:2}"]
    notes += [
        f"{name} {round(report[name], 1)}"
        for name in ("bits", "levels_left", "log_pq")
        if is_number(report.get(name))
    ]
    if work.name == "bootstrap":
        notes.append(f"{report['peak_bytes'] / 2**30:.2f} GiB")
    if report["differences"]:
        notes.append(f"UNEQUAL ({'; '.join(report['differences'])})")
    return "  ".join(notes)


def compare(work: Work, ours: Report, peers: list[Report]) -> Report:
    """Prints every contestant's line, and the ratios to the fastest peer that did equal work."""
    for report in (ours, *peers):
        print(f"  {report['name']!s:28} {describe(work, report)}")
    comparison = {"aegis": ours, "peers": peers}
    equal = [peer for peer in peers if peer.get("differences") == [] and "skipped" not in peer]
    if not equal:
        print("  No peer did equal work.")
        return comparison
    fastest = min(equal, key=lambda peer: peer[work.key])
    comparison |= {"fastest_peer": fastest["name"], "speedup": fastest[work.key] / ours[work.key]}
    verdict = f"{comparison['speedup']:.2f} times as fast as {fastest['name']}"
    if work.name == "bootstrap":
        comparison["memory_ratio"] = ours["peak_bytes"] / fastest["peak_bytes"]
        verdict += f", in {comparison['memory_ratio']:.2f} of its memory"
    print(f"  AEGIS is {verdict}.")
    return comparison


def headline(work: Work, ours: Report) -> Report:
    figures = {work.key: ours[work.key], "kernels": ours["kernels"]}
    if work.name == "bootstrap":
        figures |= {f"bootstrap_{n}": ours[n] for n in ("bits", "levels_left", "peak_bytes")}
    return figures


def time_kernels(build: Path) -> Report:
    """The micro-cases, less the names that stand for checked work."""
    path = build / "bench-kernels.json"
    if subprocess.run([build / "tests/bench/bench_kernels", path], check=False).returncode:
        sys.exit("bench: bench_kernels failed")
    figures = json.loads(path.read_text())
    path.unlink()
    return {key: figures[key] for key in figures if all(key != work.key for work in WORKS)}


def gather_contestants(arguments: argparse.Namespace, missing: dict[str, str]) -> list[Contestant]:
    ours = Contestant("AEGIS", (str(arguments.build / "tests/bench/bench_work"),), is_peer=False)
    contestants = [ours, *(Contestant(str(p), (str(p.absolute()),)) for p in arguments.peers)]
    for package in arguments.pypi:
        try:
            contestants.append(install_peer(package, arguments.python, arguments.build))
        except NoResultError as error:
            missing[package] = str(error)
            print(f"{package} is skipped: {error}")
    return contestants


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("bench", description=__doc__)
    parts = ["kernels", *(work.name for work in WORKS)]
    parser.add_argument("build", type=Path)
    parser.add_argument("--only", nargs="*", choices=parts, default=[], help="default: all")
    parser.add_argument("--peers", nargs="*", type=Path, default=[], help="programs")
    parser.add_argument("--pypi", nargs="*", choices=PYPI_PEERS, default=[])
    parser.add_argument("--python", default=sys.executable, help="for the peers from PyPI")
    parser.add_argument("--log-n", type=int, choices=(10, FULL_LOG_N), default=FULL_LOG_N)
    arguments = parser.parse_args()
    arguments.only = arguments.only or parts
    for peer in arguments.peers:
        if not peer.is_file():
            parser.error(f"the peer {peer} is not a file")
    return arguments


def main() -> None:
    sys.stdout.reconfigure(line_buffering=True)
    arguments = parse_arguments()
    results = {"threads": 1, "log_n": arguments.log_n, "comparisons": {}, "not_installed": {}}
    works = [work for work in WORKS if work.name in arguments.only]
    contestants = gather_contestants(arguments, results["not_installed"]) if works else []
    path = arguments.build / "bench.json"
    if "kernels" in arguments.only:
        results |= time_kernels(arguments.build)
    path.write_text(json.dumps(results, indent=2) + "\n")
    for work in works:
        print(f"{work.name}, N = 2^{arguments.log_n}: the best of {work.rounds * work.runs} runs")
        ours, *peers = contest(work, contestants, arguments.log_n)
        results |= headline(work, ours)
        results["comparisons"][work.name] = compare(work, ours, peers)
        path.write_text(json.dumps(results, indent=2) + "\n")
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()

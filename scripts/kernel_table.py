"""Rewrites the table in docs/cuda-kernels.md. `make kernel-table` runs it."""

import argparse
import re
import subprocess
import tempfile
import textwrap
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

DOCUMENT = Path("docs/cuda-kernels.md")
BEGIN, END = "<!-- make kernel-table: begin -->\n", "<!-- make kernel-table: end -->\n"

# For each architecture, a multiprocessor's threads and KiB of shared memory, as published.
LIMITS = {80: (2048, 164), 86: (1536, 100), 90: (2048, 228)}
PARTITIONS, PARTITION_REGISTERS, REGISTER_UNIT = 4, 16384, 8
WARP, RESERVED_SHARED = 32, 1024


@dataclass(frozen=True)
class Resources:
    threads: int
    registers: int
    shared: int


def run(*command: str | Path) -> str:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise SystemExit(f"{command[0]} failed:\n{done.stdout}")
    return done.stdout


def plain_name(mangled: str) -> str:
    length = re.findall(r"\d+", mangled)[0]
    return mangled.partition(length)[2][: int(length)]


def compile_kernels(nvcc: str, architecture: int) -> dict[str, Resources]:
    kernels = {}
    target = f"-arch=sm_{architecture}"
    with tempfile.TemporaryDirectory() as folder:
        ptx, cubin = Path(folder, "kernels.ptx"), Path(folder, "kernels.cubin")
        for source in sorted(Path("kernels/cuda").glob("*.cu")):
            run(nvcc, "-std=c++17", "-I.", target, "-ptx", source, "-o", ptx)
            log = run(nvcc, target, "-cubin", "-Xptxas=-v,-warn-spills,-Werror", ptx, "-o", cubin)
            threads = dict(re.findall(r"\.entry (\w+).*?\.maxntid (\d+)", ptx.read_text(), re.S))
            entries = re.findall(r"entry function '(\w+)'.*?Used (\d+) reg([^\n]*)", log, re.S)
            for name, registers, rest in entries:
                shared = sum(int(size) for size in re.findall(r"(\d+) bytes smem", rest))
                kernels[plain_name(name)] = Resources(int(threads[name]), int(registers), shared)
    return kernels


def occupancy(kernel: Resources, architecture: int) -> float:
    threads, shared_kib = LIMITS[architecture]
    registers = -(-kernel.registers // REGISTER_UNIT) * REGISTER_UNIT
    warps = PARTITIONS * (PARTITION_REGISTERS // (registers * WARP))
    blocks = min(
        min(threads, warps * WARP) // kernel.threads,
        shared_kib * 1024 // (kernel.shared + RESERVED_SHARED),
    )
    return blocks * kernel.threads / threads


def take_census(census: str, plan: str) -> dict[str, dict[str, list[int]]]:
    """For each section and kernel, the bytes of each launch."""
    sections: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for line in run(census, plan).splitlines():
        section, name, value = line.split()
        sections[section][name].append(int(value))
    return sections


def traffic_cells(launches: list[int]) -> list[str]:
    return [f"{len(launches)}", f"{sum(launches) / 1e6:,.0f}"] if launches else ["", ""]


def table(nvcc: str, sections: dict[str, dict[str, list[int]]]) -> str:
    builds = {architecture: compile_kernels(nvcc, architecture) for architecture in LIMITS}
    counted = [sections["rotation"], sections["bootstrap"]]
    header = ["Kernel", "Threads", "Shared KiB", "Registers", "Occupancy, %"]
    header += ["Key switch: launches", "MB", "Bootstrap: launches", "MB"]
    rows = [header, ["---"] + ["---:"] * (len(header) - 1)]
    for name, kernel in sorted(builds[min(LIMITS)].items()):
        row = [f"`{name}`", f"{kernel.threads}", f"{kernel.shared // 1024}"]
        row.append(" / ".join(f"{build[name].registers}" for build in builds.values()))
        row.append(" / ".join(f"{100 * occupancy(builds[sm][name], sm):.0f}" for sm in builds))
        rows.append(row + [cell for section in counted for cell in traffic_cells(section[name])])
    totals = [[size for sizes in section.values() for size in sizes] for section in counted]
    rows.append(["**Total**", "", "", "", ""] + [cell for t in totals for cell in traffic_cells(t)])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def caption(nvcc: str, facts: dict[str, int]) -> str:
    version = re.findall(r"V(\d[\d.]+)", run(nvcc, "--version"))[0]
    text = (
        f"Registers and occupancy are for {' / '.join(f'sm_{sm}' for sm in LIMITS)}, from nvcc "
        f"{version}, with no spills. The key switch is the plan's largest rotation with its "
        f"division: N = 2^{facts['log_n']}, {facts['limbs']} + {facts['special']} limbs, "
        f"{facts['digits']} digits. For this plan a device keeps {facts['constants'] / 1e6:.0f} MB "
        f"of constants and {facts['scratch'] / 1e6:.0f} MB of scratch, and pins "
        f"{facts['pinned'] / 1e6:.0f} MB on the host."
    )
    return textwrap.fill(text, 100) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("nvcc", "census", "plan"):
        parser.add_argument(name)
    arguments = parser.parse_args()
    sections = take_census(arguments.census, arguments.plan)
    facts = {name: values[0] for name, values in sections["fact"].items()}
    generated = table(arguments.nvcc, sections) + "\n" + caption(arguments.nvcc, facts)
    before, _, rest = DOCUMENT.read_text().partition(BEGIN)
    DOCUMENT.write_text(before + BEGIN + generated + END + rest.partition(END)[2])
    print(generated, end="")


if __name__ == "__main__":
    main()

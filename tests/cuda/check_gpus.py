"""`make gpu-check`: the kernels and timings, then a whole model on one GPU and on several.

Usage: check_gpus.py PROGRAMS TARGET.yaml [--quick], where PROGRAMS holds gpu-check and aegis-run.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.cuda.model_run import ModelRun
from tests.e2e.commands import new_folder, run
from tests.e2e.seeded_model import SMALL, TOKENS, SeededModel

THIS_MACHINE_ONLY = {"NCCL_SOCKET_IFNAME": "lo", "NCCL_IB_DISABLE": "1", "NCCL_RAS_ENABLE": "0"}


def check_kernels(programs: Path, target: Path, quick: bool) -> int:
    """Returns the number of GPUs, or 0 after a failure."""
    command = [programs / "gpu-check", target, *(["--quick"] if quick else [])]
    gpus = 0
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            print(line, end="", flush=True)
            gpus += line.startswith("GPU ")
    return 0 if process.returncode else gpus


def check_plans(folder: Path, programs: Path, target: Path, gpus: int, quick: bool) -> None:
    tokens = TOKENS if quick else 64
    model = SeededModel(folder, SMALL, tokens)
    source = ("--texts", model.held_out(tokens - 1)[1])
    for devices in [gpus] if quick else sorted({1, min(gpus, 2), gpus}):
        both = ModelRun(folder / str(devices), programs / "aegis-run", model.path, devices, *source)
        both.require_cpu_bytes(both.on_gpus(AEGIS_POISON="1"))
        run(both.server, both.plan, "--simulate", "--target", target)
        print(f"a plan for {devices} of the GPUs gives the CPU's bytes", flush=True)


def main(programs: Path, target: Path, quick: bool) -> int:
    os.environ.update(THIS_MACHINE_ONLY)
    gpus = check_kernels(programs, target, quick)
    if not gpus:
        return 1
    folder = new_folder()
    try:
        check_plans(folder, programs, target, gpus, quick)
    except AssertionError as failure:
        print(f"gpu-check: {failure}\nIts files are in {folder}", file=sys.stderr)
        return 1
    shutil.rmtree(folder)
    print("All checks passed." if gpus > 1 else "Passed, but one GPU cannot check NCCL.")
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]), "--quick" in sys.argv[3:]))

"""The environment that makes a program's write go wrong; see faults.c."""

import os
import signal

from tests.e2e.commands import BUILD


def fault(write: int, blow: signal.Signals | None, nameless: bool = True) -> dict[str, str]:
    """At output number `write`, from 1: the signal `blow`, or with None a full disk."""
    environment = {
        "LD_PRELOAD": str(BUILD.resolve() / "tests/faults/faults.so"),
        "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
        "FAULT_WRITE": str(write),
        "FAULT_SIGNAL": str(int(blow or 0)),
    }
    return environment if nameless else environment | {"FAULT_NO_TMPFILE": "1"}

"""Builds shim.c, and reaches it from the process that has loaded it."""

import ctypes
import functools
import os
import platform
import subprocess
from pathlib import Path

import pytest


class State(ctypes.Structure):
    _fields_ = [
        (name, ctypes.c_long)
        for name in (
            *("allocations", "failing_allocation", "core_failures", "suitesparse_failures"),
            *("live_blocks", "readings", "interrupted_reading"),
        )
    ]


def build(folder):
    """The environment variables that load the shim."""
    if platform.libc_ver()[0] != "glibc":
        pytest.skip("the shim needs glibc")
    library, source = folder / "shim.so", Path(__file__).with_name("shim.c")
    plain = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    command = ["cc", "-O2", "-shared", "-fPIC", "-o", library, source, "-ldl"]
    subprocess.run(command, env=plain, check=True)
    return {
        "LD_PRELOAD": f"{library} {os.getenv('LD_PRELOAD', '')}",
        "ASAN_OPTIONS": f"verify_asan_link_order=0:{os.getenv('ASAN_OPTIONS', '')}",
        "OPENBLAS_NUM_THREADS": "1",
    }


@functools.cache
def state():
    """Starts to watch the core, which must have been imported."""
    process = ctypes.CDLL(None)
    process.shim_watch()
    return State.in_dll(process, "shim")

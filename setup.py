"""Builds the C extension. Everything else is in pyproject.toml."""

import os
import sys
from pathlib import Path

from setuptools import Extension, setup

MISSING = """
maxent needs the headers of SuiteSparse (cholmod.h), and found none. Install them with one of

    sudo apt-get install libsuitesparse-dev libopenblas-dev
    brew install suite-sparse
    conda install -c conda-forge suitesparse

or set SUITESPARSE_PREFIX to the folder that holds their include/ and lib/.
"""


def find_suitesparse() -> tuple[list[str], list[str]]:
    """The include and library folders of the first SuiteSparse found."""
    named = [os.environ.get(name) for name in ("SUITESPARSE_PREFIX", "CONDA_PREFIX")]
    usual = [sys.prefix, os.environ.get("HOMEBREW_PREFIX"), "/opt/homebrew", "/usr/local", "/usr"]
    for prefix in map(Path, filter(None, named + usual)):
        for include in (prefix / "include" / "suitesparse", prefix / "include"):
            if (include / "cholmod.h").exists():
                libraries = [prefix / name for name in ("lib", "lib64") if prefix != Path("/usr")]
                return [str(include)], [str(path) for path in libraries if path.is_dir()]
    if {"build_ext", "bdist_wheel", "editable_wheel", "build", "install"} & set(sys.argv):
        sys.exit(MISSING)
    return [], []


include_dirs, library_dirs = find_suitesparse()
setup(
    ext_modules=[
        Extension(
            "maxent._core",
            sources=sorted(map(str, Path("csrc").rglob("*.c"))),
            depends=sorted(map(str, Path("csrc").rglob("*.h"))),
            include_dirs=["csrc", *include_dirs],
            library_dirs=library_dirs,
            runtime_library_dirs=library_dirs,
            libraries=["cholmod", "amd", "m"] + ["dl"] * (sys.platform == "linux"),
            extra_compile_args=["-std=c11", "-O3", "-fno-math-errno", "-fvisibility=hidden"],
        )
    ]
)

"""Builds the C extension. Everything else is in pyproject.toml."""

import copy
import hashlib
import os
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import setuptools
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Vectors pass only between inlined functions, so their calling convention does not matter.
FLAGS = [
    "-std=c11",
    # Under the sanitizers, the unrolled vector code would take minutes to compile.
    "-O1" if "-fsanitize" in os.environ.get("CFLAGS", "") else "-O3",
    "-fno-wrapv",  # Python's own flags ask for it, which slows loops over 32-bit indices
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fvisibility=hidden",
    "-Wno-psabi",
]

# GCC 12 can crash as it vectorises a running fmax or fmin for ARM. On x86-64 they are calls anyway.
if sysconfig.get_platform() == "linux-aarch64":
    FLAGS += ["-fno-builtin-fmax", "-fno-builtin-fmin"]

# One wheel serves every later Python. The buffer protocol joined the stable ABI in 3.11, and
# builds without the GIL have none, so those two get a core of their own.
STABLE_ABI = sys.version_info >= (3, 11) and not sysconfig.get_config_var("Py_GIL_DISABLED")

MISSING = """
maxent needs the headers of SuiteSparse, and found no cholmod.h under {searched}.
Install them with one of

    sudo apt-get install libsuitesparse-dev libopenblas-dev
    sudo dnf install suitesparse-devel openblas-devel
    brew install suite-sparse
    conda install -c conda-forge suitesparse

or set SUITESPARSE_PREFIX to the folder that holds their include/ and lib/.
"""


def suitesparse_prefixes() -> list[str]:
    """Where to look, in order."""
    if chosen := os.environ.get("SUITESPARSE_PREFIX"):
        return [os.path.abspath(chosen)]
    conda, homebrew = os.environ.get("CONDA_PREFIX"), os.environ.get("HOMEBREW_PREFIX")
    usual = [sys.prefix, conda, sys.base_prefix, homebrew, "/opt/homebrew", "/usr/local", "/usr"]
    return list(dict.fromkeys(filter(None, usual)))


def find_suitesparse() -> tuple[str, list[str]]:
    """The include folder and the library folders of the first SuiteSparse found."""
    for prefix in map(Path, suitesparse_prefixes()):
        for include in (prefix / "include" / "suitesparse", prefix / "include"):
            if (include / "cholmod.h").exists():
                libraries = [prefix / name for name in ("lib", "lib64") if prefix != Path("/usr")]
                return str(include), [str(path) for path in libraries if path.is_dir()]
    sys.exit(MISSING.format(searched=", ".join(suitesparse_prefixes())))


def is_current(compiled: Path) -> bool:
    """Whether an object is newer than every file that the compiler listed as its input."""
    try:
        inputs = compiled.with_suffix(".d").read_text().replace("\\\n", " ").split()[1:]
        return max(map(os.path.getmtime, inputs)) < compiled.stat().st_mtime
    except (OSError, ValueError):
        return False


class BuildCore(build_ext):
    """Compiles on every core, and only what has changed."""

    def run(self) -> None:
        super().run()
        # Python would rather import a core that was built for its own version alone.
        core = Path(self.get_ext_fullpath("maxent._core"))
        if STABLE_ABI:
            core.with_name(f"_core{sysconfig.get_config_var('EXT_SUFFIX')}").unlink(missing_ok=True)

    def build_extension(self, extension: Extension) -> None:
        include, libraries = find_suitesparse()
        core = copy.copy(extension)
        core.include_dirs = [*extension.include_dirs, include]
        core.library_dirs = core.runtime_library_dirs = libraries
        core.extra_objects, core.sources = self.compile_changed(core), []
        self.force = self.compiler.force = True  # the last link may have had other objects
        super().build_extension(core)

    def compile_changed(self, core: Extension) -> list[str]:
        """The objects of all sources. Each set of flags keeps its own."""
        flags = [*core.extra_compile_args, "-MMD"]
        settings = [self.compiler.compiler_so, self.include_dirs, core.include_dirs, flags]
        folder = Path("build", "objects", hashlib.sha256(repr(settings).encode()).hexdigest()[:12])
        objects = {source: folder / Path(source).with_suffix(".o") for source in core.sources}

        def compile_one(source: str) -> None:
            if self.force or not is_current(objects[source]):
                objects[source].parent.mkdir(parents=True, exist_ok=True)
                self.compiler.compile(
                    [source], str(folder), include_dirs=core.include_dirs, extra_postargs=flags
                )

        with ThreadPoolExecutor(self.parallel or os.cpu_count()) as pool:
            list(pool.map(compile_one, core.sources))
        return list(map(str, objects.values()))


# An old pip may build with the system's setuptools, which would make a package named UNKNOWN.
if int(setuptools.__version__.split(".")[0]) < 64:
    sys.exit("maxent needs setuptools 64 or later: pip install --upgrade pip setuptools")

setup(
    cmdclass={"build_ext": BuildCore},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
    ext_modules=[
        Extension(
            "maxent._core",
            sources=sorted(map(str, Path("csrc").rglob("*.c"))),
            include_dirs=["csrc"],
            libraries=["cholmod", "amd", "camd", "m", "pthread"]
            + ["dl"] * (sys.platform == "linux"),
            extra_compile_args=FLAGS + ["-DPy_LIMITED_API=0x030B0000"] * STABLE_ABI,
            py_limited_api=STABLE_ABI,
        )
    ],
)

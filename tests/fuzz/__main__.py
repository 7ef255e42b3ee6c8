"""Coverage-guided fuzzing of every reader: `python -m tests.fuzz [TARGET ...] [--seconds 600]`.

With clang, the C core is built anew with coverage, AddressSanitizer and UBSan. Without it, only
the Python code guides the search. Corpora and findings stay in build/fuzz/TARGET.
"""

import argparse
import importlib.util
import os
import re
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

from tests.fuzz.seeds import WORDS, seeds_of
from tests.fuzz.targets import TARGETS
from tests.support import ROOT

HOME = ROOT / "build" / "fuzz"
FLAGS = (
    "-g1 -fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all "
    "-fno-sanitize-coverage=trace-cmp,stack-depth"
)
LIMITS = ["-timeout=60", "-malloc_limit_mb=512", "-rss_limit_mb=3072"]
LONGEST = {"ltl": 100, "saved": 8192}  # bytes; the time of a translation is exponential
FINDINGS = ("error", "crash", "timeout", "oom")


def instrumented_environment():
    """Builds the core for libFuzzer, and returns the variables with which Python loads it."""
    runtime = Path(importlib.util.find_spec("atheris").origin).parents[1] / "asan_with_fuzzer.so"
    if not (shutil.which("clang") and runtime.exists()):
        print("The C core is not instrumented: that needs clang, on Linux.")
        return {}
    compiler = {"CC": "clang", "LDSHARED": "clang -shared", "CFLAGS": FLAGS}
    build = [sys.executable, "setup.py", "--quiet", "build", "--build-lib", HOME / "package"]
    subprocess.run(build, cwd=ROOT, env=os.environ | compiler, check=True)
    return {
        "LD_PRELOAD": f"{runtime} libstdc++.so.6",
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=2:quarantine_size_mb=32",
        "PYTHONSAFEPATH": "1",
        "PYTHONPATH": os.pathsep.join(map(str, [HOME / "package", *sys.path])),
    }


def prepare(target, folder):
    """Writes the seeds and the dictionary, and returns libFuzzer's arguments."""
    (folder / "corpus").mkdir(parents=True, exist_ok=True)
    for old in findings(folder):
        old.replace(folder / "corpus" / old.name)  # it is tried again, first
    for index, seed in enumerate(seeds_of(target)):
        (folder / "corpus" / f"seed-{index}").write_bytes(seed)
    words = (word.replace('"', '\\"') for word in WORDS[target].split())
    (folder / "words").write_text("".join(f'"{word}"\n' for word in words))
    return [
        *LIMITS,
        f"-max_len={LONGEST.get(target, 2500)}",
        f"-dict={folder / 'words'}",
        f"-artifact_prefix={folder}/",
        "-print_final_stats=1",
        folder / "corpus",
    ]


def findings(folder):
    """The inputs that failed. A traceback lies beside each, or in the log."""
    return [path for kind in FINDINGS for path in folder.glob(f"{kind}-*") if not path.suffix]


def fuzz(target, seconds, environment):
    """Runs for that long, starting again after a crash. Returns the number of inputs tried."""
    folder = HOME / target
    command = [sys.executable, "-m", "tests.fuzz.worker", target, folder, *prepare(target, folder)]
    end = time.monotonic() + seconds
    with open(folder / "log", "wb") as log:
        for _ in range(10):
            if (left := int(end - time.monotonic())) > 0:
                limit = f"-max_total_time={left}"
                subprocess.run([*command, limit], cwd=ROOT, env=environment, stderr=log)
    counts = re.findall(rb"number_of_executed_units: (\d+)", (folder / "log").read_bytes())
    return sum(map(int, counts))


def cpu_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=int, default=600, help="for each target")
    arguments = parser.parse_args()
    if unknown := set(arguments.targets) - set(TARGETS):
        parser.error(f"unknown targets: {', '.join(sorted(unknown))}")
    if not importlib.util.find_spec("atheris"):
        parser.error("fuzzing needs atheris: pip install atheris")
    environment = os.environ | instrumented_environment() | {"OPENBLAS_NUM_THREADS": "1"}
    failed = False
    for target in arguments.targets or TARGETS:
        before = cpu_seconds()
        count = fuzz(target, arguments.seconds, environment)
        found = findings(HOME / target)
        used = cpu_seconds() - before
        print(f"{target}: {count:,} inputs in {used:.0f} s of CPU, {len(found)} findings")
        print(*found or [f"  log: {HOME / target / 'log'}"], sep="\n", flush=True)
        failed |= bool(found) or not count
    return failed


if __name__ == "__main__":
    sys.exit(main())

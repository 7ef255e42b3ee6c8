"""The solver's cases beside an earlier commit, which is built from the history into build/."""

import argparse
import contextlib
import subprocess
import sys

import numpy as np

from tests.benchmarks import problems
from tests.benchmarks.sections import TURNS, duration, header, row, summarise
from tests.support import DATA, ROOT

LAST_RELEASE = "322b27c"

# Each checkout builds the case with its own code, and times it for every line that it reads.
TIMER = """
import pathlib, sys, tests.support
tests.support.DATA = pathlib.Path(sys.argv[2])
from tests.benchmarks import measuring, problems
measuring.REPEAT_SECONDS = 0.2
case = (problems.AGAINST_PEERS | problems.CITIES)[sys.argv[1]]()
for _ in sys.stdin:
    print(measuring.best_of_repeats(lambda: case.run(progress=False))[0], flush=True)
"""


def built(commit):
    """The folder of that commit, or None where the history lacks it."""
    folder = ROOT / "build" / f"commit-{commit}"
    if not any(folder.glob("maxent/_core*.so")):
        archive = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, capture_output=True, check=False
        )
        if archive.returncode:
            return None
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
        build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
        subprocess.run(build, cwd=folder, check=True)
    return folder


def seconds(checkouts, case):
    """The best time in each. None if the case cannot be built, for want of its data."""
    command = [sys.executable, "-c", TIMER, case, DATA]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with contextlib.ExitStack() as stack:
        timers = [
            stack.enter_context(subprocess.Popen(command, cwd=folder, **pipes))
            for folder in checkouts
        ]

        def ask(timer):
            timer.stdin.write(b"\n")
            return float(timer.stdout.readline())

        try:
            return np.min([[ask(timer) for timer in timers] for _ in range(TURNS)], axis=0).tolist()
        except (BrokenPipeError, ValueError):
            if DATA.is_dir():
                raise
            return None


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks.release", description=__doc__)
    parser.add_argument("--commit", default=LAST_RELEASE)
    parser.add_argument("--cities", action="store_true", help="the largest maps too")
    options = parser.parse_args()
    if (earlier := built(options.commit)) is None:
        print(f"Skipped: the history has no commit {options.commit}.")
        return
    header("case", "now", options.commit, "ratio")
    ratios = []
    for case in problems.AGAINST_PEERS | (problems.CITIES if options.cities else {}):
        if found := seconds([ROOT, earlier], case):
            now, before = found
            ratios.append(before / now)
            row(case, duration(now), duration(before), f"{ratios[-1]:.2f}")
    summarise(ratios, f"To {options.commit}")


if __name__ == "__main__":
    main()

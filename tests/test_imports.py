"""What `import maxent` and a plain solve load."""

import subprocess
import sys
from pathlib import Path

import maxent

SCRIPT = """
import sys
import numpy

before = set(sys.modules)
import maxent, maxent._cli

world = maxent.GridWorld.from_text("S.T", absorbing=["T"])
best = maxent.solve(world, "F T", max_time=4)
repr(best), best.controller().act(0), maxent.sweep(world, "F T", max_time=[3, 4])
files = {name: getattr(sys.modules[name], "__file__", None) for name in set(sys.modules) - before}
print(*{name.split(".")[0] for name, file in files.items() if file})
"""


def test_the_main_job_loads_no_package_but_numpy():
    folder = Path(maxent.__file__).parent.parent
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=folder, text=True)
    loaded = {name for name in output.split() if not name.startswith("_sysconfigdata")}
    assert loaded - sys.stdlib_module_names - {"numpy"} == {"maxent"}

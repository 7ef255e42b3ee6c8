"""The build and its metadata. `make check-install` tries the real installs."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from maxent import _core
from tests.support import ROOT


@pytest.fixture
def build(tmp_path):
    """Runs setup.py on two small sources, and returns the result with the files compiled."""
    pytest.importorskip("setuptools")
    shutil.copy(ROOT / "setup.py", tmp_path)
    (tmp_path / "csrc").mkdir()
    sources = {"a.h": "int a(void);\n", "a.c": '#include "a.h"\n', "b.c": "#include <cholmod.h>\n"}
    for name, text in sources.items():
        (tmp_path / "csrc" / name).write_text(text)

    def stamps():
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.o")}

    def run(**variables):
        before, command = stamps(), [sys.executable, "setup.py", "build_ext"]
        options = {"cwd": tmp_path, "env": os.environ | variables, "text": True}
        done = subprocess.run(command, capture_output=True, **options)
        return done, {path.stem for path, stamp in stamps().items() if before.get(path) != stamp}

    return run


@pytest.mark.unsanitized
def test_only_what_changed_is_compiled_again(build, tmp_path):
    done, compiled = build()
    assert (done.returncode, compiled) == (0, {"a", "b"}), done.stderr
    assert build(CFLAGS="-DOTHER")[1] == {"a", "b"}
    (tmp_path / "csrc" / "a.h").write_text("long a(void);\n")
    assert build()[1] == {"a"}


@pytest.mark.unsanitized
def test_without_suitesparse_the_build_says_what_to_install(build, tmp_path):
    done, compiled = build(SUITESPARSE_PREFIX=str(tmp_path))
    assert (done.returncode, compiled) == (1, set())
    assert "apt-get install libsuitesparse-dev" in done.stderr
    assert "Traceback" not in done.stderr


def test_every_optional_package_is_in_an_extra():
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "maxent").rglob("*.py"))
    packages = set(re.findall(r'import_extra\(\s*f?"[^"]+",\s*"([^"]+)"', sources))
    declared = set(re.findall(r'"([\w-]+)', (ROOT / "pyproject.toml").read_text()))
    assert "matplotlib" in packages
    assert packages <= declared


def test_the_core_is_sanitized_in_the_sanitizer_run_alone():
    instrumented = b"__asan_report" in Path(_core.__file__).read_bytes()
    assert instrumented == ("MAXENT_SANITIZED" in os.environ)

"""Files as people save them, packed files, and the limits on both."""

import bz2
import gzip
import io
import lzma
import os
import pickle
import subprocess
import sys
import tarfile
import unicodedata
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from maxent import FormatError, MaxentError, load
from maxent._formats.text import read_text
from tests.formats.samples import DRN, EXPECTED, FORMATS, PRISM, expected, write
from tests.models.support import contents, quick
from tests.support import ROOT


def tar_of(files):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w") as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text.encode())
            archive.addfile(member, io.BytesIO(text.encode()))
    return data.getvalue()


def zip_of(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return data.getvalue()


WAYS_TO_SAVE = {
    "clean": lambda name, text: (name, text),
    "byte-order mark": lambda name, text: (name, text.encode("utf-8-sig")),
    "utf-16": lambda name, text: (name, text.replace("\n", "\r\n").encode("utf-16")),
    "utf-16 without a mark": lambda name, text: (name, text.encode("utf-16-be")),
    "code page": lambda name, text: (name, text.encode("cp1252")),
    "accents apart": lambda name, text: (name, text.replace("é", "e\u0301")),
    "crlf": lambda name, text: (name, text.replace("\n", "\r\n")),
    "cr": lambda name, text: (name, text.replace("\n", "\r")),
    "tabs": lambda name, text: (name, text.replace(" ", "\t")),
    "spaces": lambda name, text: (name, text.replace("\t", " ").replace(" ", "  ")),
    "blank lines": lambda name, text: (name, "\n" + text.replace("\n", " \n\n  ")),
    "no last line feed": lambda name, text: (name, text.rstrip()),
    "upper case": lambda name, text: (name[:-3] + name[-3:].upper(), text),
    "gzip": lambda name, text: (f"{name}.gz", gzip.compress(text.encode())),
    "xz": lambda name, text: (f"{name}.XZ", lzma.compress(text.encode("utf-16"))),
    "bzip2": lambda name, text: (f"{name}.bz2", bz2.compress(text.encode())),
    "tar": lambda name, text: (f"{name}.gz", gzip.compress(tar_of({name: text}))),
    "packed in secret": lambda name, text: (name, gzip.compress(text.encode())),
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
@pytest.mark.parametrize("kind", FORMATS)
def test_files_as_people_save_them(tmp_path, kind, way):
    files = dict(WAYS_TO_SAVE[way](*file) for file in FORMATS[kind].items())
    assert contents(load(write(tmp_path, files))) == expected(kind)


def test_a_foreign_code_page_warns_unless_it_is_in_a_comment(tmp_path, recwarn):
    text = DRN.replace("é", "e")
    load(write(tmp_path, {"m.drn": text.replace("robot", "робот").encode("cp1251")}))
    assert not recwarn
    with pytest.warns(UserWarning, match="line 24: the text is not UTF-8"):
        load(write(tmp_path, {"m.drn": text.replace("goal", "цель").encode("cp1251")}))


@pytest.mark.parametrize("pack", [tar_of, zip_of])
def test_an_archive_with_side_files(tmp_path, pack):
    files = {f"robot/{name}": text for name, text in PRISM.items()} | {"robot/._m.tra": "junk"}
    assert contents(load(write(tmp_path, {"bundle": pack(files)}))) == EXPECTED
    with pytest.raises(FormatError, match="one model file"):
        load(write(tmp_path, {"two": pack({"a.drn": DRN, "b.drn": DRN})}))


@pytest.mark.parametrize("kind", ["drn", "pexp"])
def test_the_content_decides_where_the_name_does_not(tmp_path, kind):
    (text,) = FORMATS[kind].values()
    assert contents(load(write(tmp_path, {"model.txt": text}))) == EXPECTED


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("m.drn.gz", gzip.compress(DRN.encode())[:-9], "damaged or cut off"),
        ("m.drn.xz", lzma.compress(DRN.encode())[:-30], "damaged or cut off"),
        ("m.tar", tar_of({"m.drn": DRN})[:600], "damaged or cut off"),
        ("m.drn", DRN.encode("utf-16")[:-1], "UTF-16"),
        ("m.drn", b"@type: MDP\n\0", "line 2: a zero byte"),
        ("m.drn", b"", "ends before"),
        ("m.lab", b"", "load the .tra file"),
        ("m.map", b"", "from_movingai"),
        ("m.umb", b"", "no index.json"),
        ("m.txt", b"hello", "unknown format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_files_are_named(tmp_path, name, data, message):
    with pytest.raises(FormatError, match=f"{name}.*{message}"):
        load(write(tmp_path, {name: data}))


def test_a_missing_file_is_both_kinds_of_error(tmp_path):
    with pytest.raises(FormatError, match=r"absent\.drn: no such file") as caught:
        load(tmp_path / "absent.drn")
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), FileNotFoundError)
    for path in (tmp_path, "a\0b", 3):
        with pytest.raises(FormatError):
            load(path)


@quick
@given(st.sampled_from(sorted(FORMATS)), st.randoms(use_true_random=False))
def test_only_our_errors_come_out_of_damaged_files(tmp_path, kind, random):
    files = {name: bytearray(text.encode()) for name, text in FORMATS[kind].items()}
    data = random.choice(list(files.values()))
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(data))
        data[at : at + random.randint(0, 3)] = random.choice(
            [b"", b"9", b"\n", b"[", b'"', b"\xff"]
        )
    (tmp_path / kind).mkdir(exist_ok=True)
    try:
        model = load(write(tmp_path / kind, files))
    except MaxentError:
        return
    assert model.matrix.sum(axis=1) == pytest.approx(1)


def test_accents_are_joined_wherever_they_fall_in_a_long_file(tmp_path):
    for length in range(490, 515):
        text = f"//{'-' * length}\n{DRN}".replace("A café", "é" * 600).replace("é", "e\u0301")
        assert read_text(write(tmp_path, {"m.drn": text})) == unicodedata.normalize("NFC", text)


CAPPED = """
import resource, sys
import maxent, PIL.Image, yaml
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 400 * 2**20, resource.RLIM_INFINITY))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
readers = {"map": maxent.GridWorld.from_movingai, "yaml": maxent.GridWorld.from_ros}
for path in sys.argv[1:]:
    reader = readers.get(path.rpartition(".")[2])
    try:
        print(reader(path, (0, 0)) if reader else maxent.load(path))
    except maxent.FormatError as error:
        print(error)
"""


@pytest.mark.skipif("asan" in os.getenv("LD_PRELOAD", ""), reason="ASan holds on to freed memory")
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_limits_are_named_under_a_cap_on_memory_and_time(tmp_path):
    pytest.importorskip("PIL")
    pytest.importorskip("yaml")
    labels = " ".join(f'{i}="l{i}"' for i in range(2000))
    ros = "image: big.pgm\nresolution: 1\norigin: [0, 0, 0]\nnegate: 0\n"
    cases = {
        "bomb.drn.gz": (gzip.compress(bytes(2**24)) * 600, "decompression limit of 128 MiB"),
        "accents.drn": ("// a" + "\u0301\u0316" * 10**6 + "\n" + DRN, "3 states"),
        "huge.drn": ("", "limit of 2 GiB"),
        "count.drn": (DRN.replace("states\n3", "states\n2000000000"), "declares 2000000000 states"),
        "wrap.drn": (DRN.replace("states\n3", "states\n4294967299"), "limit of 2,147,483,646"),
        "count.tra": ("2000000000 1 1\n0 0 0 1\n", "declares 2000000000 states"),
        "lines.tra": ("1 1 2000000000\n0 0 0 1\n", "declares 2000000000 transitions"),
        "far.tra": ("mdp\n0 0 2000000000 1\n", "limit of 1,048,576"),
        "labels.tra": ("1000000 1\n0 999999 1\n", "2,000 labels"),
        "big.map": ("type octile\nheight 99999\nwidth 99999\nmap\n.", "limit of 134,217,728"),
        "cut.map": ("type octile\nheight 9999\nwidth 9999\nmap\n", "after 0 of 9999 rows"),
        "big.yaml": (ros + "occupied_thresh: 0.6\nfree_thresh: 0.2", "67,108,864 pixels"),
    }
    write(tmp_path, {name: data for name, (data, _) in cases.items()})
    write(tmp_path, {"labels.lab": labels, "big.pgm": "P5 9000 9000 255 "})
    with open(tmp_path / "huge.drn", "wb") as file:
        file.truncate(2**31)
    command = [sys.executable, "-c", CAPPED, *(str(tmp_path / name) for name in cases)]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120, check=True)
    for line, (_, message) in zip(run.stdout.splitlines(), cases.values(), strict=True):
        assert message in line

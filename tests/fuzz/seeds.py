"""The inputs from which each target starts, and the words that mutations insert."""

import gzip
import io
import lzma
import random
import tarfile
import tempfile
import zipfile
from pathlib import Path

import numpy as np

import maxent
from tests.formats import samples
from tests.formats.test_dstar import LAST_LETTER
from tests.formats.test_hoa import UNTIL
from tests.formats.test_maps import KEYS, MAP
from tests.fuzz.bundles import bundle, flatten
from tests.oracles.ltl import formula_text, random_formula
from tests.results.examples import with_coin
from tests.support import GRID_B

FORMULAS = [
    "G !b & F G Goal",
    '[] (a -> <> "U") && (b W c || a M b)',
    "GFa <-> (FGb xor X X c)",
    "□(¬a → ◇b) ∧ (true U c) ∨ (false R a)",  # noqa: RUF001
]
EVERY_HEADER = """HOA: v1 /* a /* nested */ comment */ tool: "t" "1" name: "\\"n\\"" States: 3
Start: 0 AP: 2 "a" "b" Alias: @x 0 | !1 Alias: @y @x & (t | f) acc-name: Rabin 1
Acceptance: 3 (Fin(0) & Inf(!1)) | Fin(!2) | f properties: deterministic extra: 1 t "s"
--BODY-- State: 0 "first" {0} 1 2 {1 2} 0 1 State: [@y] 1 2 State: 2 [!@x] 0 {2} [@x] 2 --END--
"""
CHAINS = [
    {"c.tra": "3 3\n0 0.5:1:a 0.5:2:b\n2 1:2\n", "c.trew": "3 1\n0 1 3\n"},
    {"c.tra": "dtmc\n0 1 0.25\n0 2 0.75\n2 2 1\n"},
    {"m.tra": "2 2 3\n0 0.25:0 0.75:1 wait\n1 1:1 jump\n"},
]

_NUMBERS = "0 -1 1e308 1e-320 1e999 nan inf 1/0 99999 2147483647 4294967296 99999999999999999999"
WORDS = {
    "ltl": "X F G U R W M true false xor -> <-> && || [] <> ( ) ! ^ Goal GF FG",
    "hoa": f"--ABORT-- Inf( Fin( State: Start: Alias: Acc-Sig: Comment: /* */ {_NUMBERS}",
    "drn": f"@placeholders @value_type DTMC POMDP state action init deadlock //[ {_NUMBERS}",
    "prism": f"<<m.srew>> <<m.lab>> <<m.sta>> <<m.x.trans.rew>> init deadlock dtmc {_NUMBERS}",
    "maps": f"mode: raw scale &a *a !!str <<: P1 P2 P4 P6 65535 W {_NUMBERS}",
    "saved": f'null true [] {{}} "inf" "nan" Infinity NaN "grid" "mdp" <i4 <f8 >f8 {_NUMBERS}',
}


def ltl():
    rng = random.Random(0)
    return FORMULAS + [formula_text(random_formula(rng, size)) for size in range(2, 14)]


def hoa():
    ours = [maxent.translate(formula).to_hoa() for formula in ("a U b", "GFa -> GFb", "true")]
    return [UNTIL, EVERY_HEADER, f"DRA {LAST_LETTER}", f"DSA {LAST_LETTER}", *ours]


def drn():
    with tempfile.TemporaryDirectory() as folder:
        written = []
        for model in (_grid(), _named_model()):
            model.save(Path(folder, "m.drn"))
            written.append(Path(folder, "m.drn").read_bytes())
    chain = "@type: DTMC\n@nr_states\n1\n@model\nstate 0 init\naction 0\n0 : 1\n"
    plain = samples.DRN.encode()
    packed = [gzip.compress(plain, mtime=0), lzma.compress(plain, preset=0)]
    return [plain, chain, samples.DRN.encode("utf-16"), *written, *packed]


def prism():
    zipped, tarred = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as one, tarfile.open(fileobj=tarred, mode="w") as other:
        for name, text in CHAINS[0].items():
            one.writestr(zipfile.ZipInfo(name), text)
            entry = tarfile.TarInfo(name)
            entry.size = len(text)
            other.addfile(entry, io.BytesIO(text.encode()))
    archives = [zipped.getvalue(), tarred.getvalue()[:2048]]
    return [*map(bundle, [*samples.FORMATS.values(), *CHAINS]), samples.PEXP, *archives]


def maps():
    from PIL import Image

    yaml = "".join(f"{key}: {value}\n" for key, value in KEYS.items())
    pixels = Image.fromarray(np.uint8(np.tri(6, 8, 5) * 254))
    seeds = [GRID_B, "S . #\né . T\n", bundle({"m.map": MAP})]
    for name, mode, kind in [
        *(("m", mode, "PNG") for mode in ("RGBA", "P")),
        *(("m", "L", kind) for kind in ("PPM", "BMP", "GIF")),
        ("coarse", "L", "PPM"),
    ]:
        image = io.BytesIO()
        pixels.convert(mode).save(image, kind)
        seeds.append(bundle({f"{name}.yaml": yaml, "m.png": image.getvalue()}))
    return seeds


def saved():
    world, free = _grid(), maxent.GridWorld.from_text("ST")
    solutions = [
        maxent.solve(world, "F T", max_time=4),
        maxent.solve(world, "F T", deadline=3),
        maxent.solve(_named_model(), max_time=3),
        maxent.solve(_named_model(), deadline=2),
        maxent.solve(free),
        maxent.patrol(maxent.GridWorld.from_text("ab", start=(0, 0)), ["a", "b"], max_lap_time=5),
        with_coin(),
    ]
    seeds = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "s.npz")
        for solution in solutions:
            solution.save(path)
            seeds.append(flatten(path))
        return [*seeds, path.read_bytes()]


def _grid():
    return maxent.GridWorld.from_text("S.T", absorbing=["T"])


def _named_model():
    end = frozenset([1.5, b"x"])
    rows = {("a", 1): {"stay": {("a", 1): 1}, None: {end: 0.5, ("a", 1): 0.5}}, end: {}}
    return maxent.MDP.from_dict(rows, rewards={"fuel": [1, 0]})


def seeds_of(target):
    """As bytes."""
    made = {each.__name__: each for each in (ltl, hoa, drn, prism, maps, saved)}[target]()
    return [seed.encode() if isinstance(seed, str) else seed for seed in made]

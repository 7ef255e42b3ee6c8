"""The fuzz targets without the fuzzer: their seeds, and a few thousand blind mutations."""

import random

import pytest

from tests.fuzz.edits import edit_saved
from tests.fuzz.seeds import WORDS, seeds_of
from tests.fuzz.targets import TARGETS, accepts, only_our_readers


@pytest.fixture(autouse=True)
def _our_readers():
    pytest.importorskip("PIL")
    pytest.importorskip("yaml")
    with only_our_readers():
        yield


def mutated(target, data, rng):
    if target == "saved":
        return edit_saved(data, rng)
    at = rng.randrange(len(data) + 1)
    word = rng.choice([*WORDS[target].split(), "", "\n", "1", " "]).encode()
    return data[:at] + word + data[at + rng.randrange(3) :]


@pytest.mark.parametrize("target", TARGETS)
def test_seeds_are_accepted_and_only_our_errors_come_out_of_mutants(target, tmp_path):
    seeds, rng = seeds_of(target), random.Random(0)
    assert [seed for seed in seeds if not accepts(target, seed, tmp_path)] == []
    mutants = [mutated(target, rng.choice(seeds), rng) for _ in range(300)]
    assert {accepts(target, mutant, tmp_path) for mutant in mutants} == {True, False}

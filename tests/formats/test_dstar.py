"""The files of ltl2dstar."""

import random

import pytest

import maxent
from maxent import Automaton
from tests.support import data_path
from tests.tasks.words import all_letters, assert_means

# State i says that letter i came last: pair 0 has + after a, and - after b.
LAST_LETTER = (
    'v2 explicit\nStates: 4\nAcceptance-Pairs: 1\nStart: 0\nAP: 2 "a" "b"\n---\n'
    + "".join(
        f"State: {state}\nAcc-Sig: {signature}\n0\n1\n2\n3\n"
        for state, signature in enumerate(["", "+0", "-0", "+0 -0"])
    )
)
OFTEN_A, OFTEN_B = (("G", ("F", label)) for label in "ab")


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("FGa.dsa", ("F", ("G", "a"))),
        ("FGp0_or_GFp1.dra", ("|", ("F", ("G", "p0")), ("G", ("F", "p1")))),
        ("aUb_and_GFb.dra", ("&", ("U", "a", "b"), OFTEN_B)),
    ],
)
def test_public_files_mean_their_formula(name, formula):
    automaton = Automaton.load(data_path("hoa/dstar") / name)
    assert_means(automaton, formula, all_letters(automaton.propositions), random.Random(0), 200)


@pytest.mark.parametrize(
    ("kind", "formula"),
    [("DRA", ("&", OFTEN_A, ("!", OFTEN_B))), ("DSA", ("->", OFTEN_A, OFTEN_B))],
)
def test_rabin_and_streett_pairs(kind, formula):
    automaton = Automaton.from_hoa(f"{kind} {LAST_LETTER}")
    assert_means(automaton, formula, all_letters("ab"), random.Random(0), 200)


@pytest.mark.parametrize(("kind", "acceptance"), [("DRA", "f"), ("DSA", "t")])
def test_no_pairs(kind, acceptance):
    text = "v2 explicit States: 1 Acceptance-Pairs: 0 Start: 0 AP: 0 --- State: 0 Acc-Sig: 0"
    assert Automaton.from_hoa(f"{kind} {text}").acceptance == acceptance


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("v2", "v3", "line 1: expected 'v2'"),
        ("Start: 0\n", "", "line 5: expected 'Start:'"),
        ("States: 4", "States: 5", "state 4 of 5 states is never defined"),
        ("Pairs: 1", "Pairs: 33", "line 3: .*limit of 64 acceptance sets"),
        ("+0 -0", "+1", "line 26: pair 1 is out of range"),
        ("3\nState: 1", "State: 1", "line 7: state 0 has 3 edges"),
        ("3\nState: 1", "4\nState: 1", "line 12: state 4 is out of range"),
    ],
)
def test_damage_is_named_with_its_line(old, new, message):
    with pytest.raises(maxent.FormatError, match=message):
        Automaton.from_hoa("DRA " + LAST_LETTER.replace(old, new))


def test_a_file_cut_off_anywhere_is_refused():
    for length in range(len(LAST_LETTER.rstrip())):
        with pytest.raises(maxent.FormatError):
            Automaton.from_hoa("DRA " + LAST_LETTER[:length])

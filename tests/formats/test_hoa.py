"""HOA files: public ones, Spot's in each style, our own, and damaged ones."""

import contextlib
import gzip
import pickle
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import maxent
from maxent import Automaton
from maxent._tasks.table import task_table
from tests.oracles.ltl import formula_text, random_formula
from tests.support import data_path
from tests.tasks.words import all_letters, assert_means, contents, lone_letters, model_of

LETTERS = all_letters("abc")
UNTIL = """HOA: v1
name: "caf\xe9"
States: 2
Start: 0
AP: 2 "a" "b"
Acceptance: 1 Inf(0)
--BODY--
State: 0
[0 & !1] 0
[1] 1
State: 1 {0}
[t] 1
--END--
"""


def recurs(formula):
    return "G", ("F", formula)


def persists(formula):
    return "F", ("G", formula)


def one_state(acceptance, edges, header=""):
    return Automaton.from_hoa(
        f'HOA: v1 Start: 0 AP: 2 "a" "b" {header} Acceptance: {acceptance} '
        f"--BODY-- State: 0 {edges} --END--"
    )


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("ltl2dstar_GFa.hoa", recurs("a")),
        ("owl_F_a_and_Gb.hoa", ("F", ("&", "a", ("G", "b")))),
        ("spec_gba_aliases.hoa", ("&", recurs("a"), recurs(("&", "b", "c")))),
        ("spec_rabin_state_implicit.hoa", ("U", "a", "b")),
        ("spec_rabin_trans_incomplete.hoa", ("U", "a", "b")),
        ("spot_aUb_incomplete.hoa", ("U", "a", "b")),
        ("spot_rabin2.hoa", ("|", persists("p0"), recurs("p1"))),
    ],
)
def test_public_files_mean_their_formula(name, formula):
    automaton = Automaton.load(data_path("hoa") / name)
    assert_means(automaton, formula, all_letters(automaton.propositions), random.Random(0), 200)


def test_public_files_are_written_back_as_spot_reads_them():
    spot = pytest.importorskip("spot")
    paths = sorted(data_path("hoa").glob("*.*hoa"))
    assert len(paths) >= 8
    for path in paths:
        written = spot.automaton(Automaton.load(path).to_hoa())
        assert spot.are_equivalent(written, spot.automaton(str(path))), path


def test_the_public_nondeterministic_file_is_refused():
    with pytest.raises(maxent.FormatError, match=r"line 5: .*autfilt --deterministic"):
        Automaton.load(data_path("hoa/nondet/spec_state_labels.hoa"))


@pytest.mark.parametrize(
    "options",
    [
        ("generic",),
        ("generic", "complete", "state-based"),
        ("parity min odd",),
        ("parity max even", "colored", "complete"),
    ],
)
def test_spots_output_in_each_style(options):
    spot = pytest.importorskip("spot")
    model = model_of(LETTERS)
    for seed in range(20):
        rng = random.Random(seed)
        formula = random_formula(rng, 9)
        plain = spot.unabbreviate(spot.formula(formula_text(formula)), "e^")
        automaton = spot.translate(plain, "deterministic", *options)
        texts = [automaton.to_str("hoa", style) for style in ("i", "t", "s", "m", "l", "k", "v1.1")]
        for task in (automaton, plain, *map(Automaton.from_hoa, texts)):
            assert_means(task, formula, LETTERS, rng, 6, model)


@pytest.mark.parametrize(
    ("acceptance", "edges", "formula"),
    [
        ("1 Fin(!0)", "[0] 0 {0} [!0] 0", persists("a")),
        ("1 Inf(!0) & Inf(0)", "[0] 0 {0} [!0] 0 {}", ("&", recurs("a"), recurs(("!", "a")))),
        ("0 t", "[0] 0", ("G", "a")),
        ("0 f", "[t] 0", ("false",)),
        ("1 Fin(0) | Inf(0)", "[0] 0 {0}", ("G", "a")),
        ("1 Fin(0)", "[0&1] 0 [0&!1] 0 {0}", ("&", ("G", "a"), persists("b"))),
        ("2 Inf(0) | Inf(1) & f", "0 0 {0} 0 {1} 0", recurs(("&", "a", ("!", "b")))),
        ("2 Inf(0) & Inf(1)", "{1} [1] 0 {0} [!1] 0", recurs("b")),
        ("0 t", "[0] 0 [0 | 1] 0 [f] 0", ("G", ("|", "a", "b"))),
        ("0 t", "[!(0 | !1) | 0 & !!f] 0", ("G", ("&", ("!", "a"), "b"))),
        ("0 t", '"a /* name" /* x /* "y */ */ [0 /* ] */ & 1] 0', ("G", ("&", "a", "b"))),
    ],
)
def test_conditions_labels_and_missing_edges(acceptance, edges, formula):
    automaton = one_state(acceptance, edges)
    for task in (automaton, Automaton.from_hoa(automaton.to_hoa())):
        assert_means(task, formula, all_letters("ab"), random.Random(0), 150)


def test_aliases_and_unknown_headers():
    header = 'Alias: @x 0 | 1 Alias: @y-z !@x | 0 my.own: 3 "--END--" x'
    automaton = one_state("0 t", "[@x & @y-z] 0", header)
    assert_means(automaton, ("G", "a"), all_letters("ab"), random.Random(0), 100)
    with pytest.warns(UserWarning, match="line 1: the unknown header Extra:"):
        one_state("0 t", "", "Extra: 1")


def test_without_a_start_nothing_is_accepted():
    automaton = Automaton.from_hoa("HOA: v1 States: 0 Acceptance: 0 t --BODY-- --END--")
    assert_means(automaton, ("false",), LETTERS, random.Random(0))


def test_an_aborted_automaton_is_dropped():
    text = f"HOA: v1 States: 7 --BODY-- State: [ --ABORT--\n{UNTIL}HOA: v1 --ABORT--"
    assert Automaton.from_hoa(text).to_hoa() == Automaton.from_hoa(UNTIL).to_hoa()


def test_states_keep_their_numbers_and_labels_are_matched_by_name():
    table = task_table(Automaton.from_hoa(UNTIL), model_of(lone_letters("ba"), ["z", "b", "a"]))
    assert table.successor[0, table.letters].tolist() == [2, 1, 0]
    with pytest.raises(maxent.TaskError, match=r"unknown label 'b'.*labels are 'a', 'c'"):
        task_table(Automaton.from_hoa(UNTIL), model_of(lone_letters("ac")))


@pytest.mark.parametrize(
    "data",
    [
        UNTIL.encode("utf-8-sig"),
        UNTIL.encode("utf-16"),
        UNTIL.encode("cp1252"),
        UNTIL.replace("\n", " \r\n\r\n\t").encode(),
        UNTIL.replace(" ", "\xa0").encode(),
        gzip.compress(UNTIL.encode()),
    ],
    ids=["bom", "utf-16", "code page", "crlf", "no-break spaces", "gzip"],
)
def test_files_as_people_save_them(tmp_path, data):
    (tmp_path / "TASK.HOA").write_bytes(data)
    assert Automaton.load(tmp_path / "TASK.HOA").to_hoa() == Automaton.from_hoa(UNTIL).to_hoa()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("v1", "v2", "line 1: expected the version v1"),
        ("States: 2", "States: 3", "state 2 of 3 states is never defined"),
        ("States: 2", "States: 1", "line 10: state 1 is out of range"),
        ("States: 2", "States: 2 States: 2", "line 3: States: is given twice"),
        ("AP: 2", "AP: 3", "line 5: AP: announces 3 propositions, but names 2"),
        ('"b"', '"a"', "line 5: AP: names a proposition twice"),
        ("Acceptance: 1 Inf(0)", "", "no Acceptance:"),
        ("Inf(0)", "Inf(1)", "line 6: acceptance set 1 is out of range"),
        ("Inf(0)", "!Inf(0)", "line 6: .*only stand inside"),
        ("Inf(0)", "Inf(0) &", "line 6: .*incomplete"),
        ("{0}", "{1}", "line 11: acceptance set 1 is out of range"),
        ("[t]", "[2]", "line 12: proposition 2 is out of range"),
        ("[t]", "[@b]", "line 12: the alias @b is not defined"),
        ("[t]", "[0 1]", "line 12: unexpected '1'"),
        ("[t]", "[t", "line 12: this label is never closed"),
        ("[t] 1", "1 1 1", r"line 11: state 1 has 3 edges without labels, not 2\^2"),
        ("[1] 1", "1", "line 8: state 0 needs a label"),
        ("[t] 1", "[t] 1" + "0" * 5000, "line 12: the number .* is too large"),
        ("State: 1", "State: 0", "line 11: state 0 is defined twice"),
        ("--END--", "", "cut off"),
        ("--END--", "/* --END--", "line 13: this comment is never closed"),
        ("--END--", "--END--\n" + UNTIL, "line 14: a second automaton"),
    ],
)
def test_damage_is_named_with_its_line(old, new, message):
    with pytest.raises(maxent.FormatError, match=message):
        Automaton.from_hoa(UNTIL.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[0 & !1]", "[0]", "line 8: state 0 is nondeterministic"),
        ("[t] 1", "[t] 1 [0] 0", "line 11: state 1 is nondeterministic"),
        ("Start: 0", "Start: 0 Start: 1", "several start states"),
        ("Start: 0", "Start: 0&1", "alternating"),
        ("[t] 1", "[t] 1&0", "alternating"),
    ],
)
def test_what_is_not_deterministic_is_refused_with_the_remedy(old, new, cause):
    with pytest.raises(maxent.FormatError, match=f"{cause}.*autfilt --deterministic") as error:
        Automaton.from_hoa(UNTIL.replace(old, new))
    assert isinstance(error.value, maxent.TaskError)


def test_a_nondeterministic_spot_object_is_refused_and_the_remedy_works():
    spot = pytest.importorskip("spot")
    automaton = spot.translate("FG a", "Buchi")
    with pytest.raises(maxent.TaskError, match=r"spot\.postprocess"):
        task_table(automaton, model_of(LETTERS))
    remedied = spot.postprocess(automaton, "deterministic", "generic")
    assert_means(remedied, persists("a"), LETTERS, random.Random(0))


def test_a_file_cut_off_anywhere_is_refused():
    for length in range(len(UNTIL.rstrip())):
        with pytest.raises(maxent.FormatError):
            Automaton.from_hoa(UNTIL[:length])


def test_a_long_guard_is_written_through_aliases():
    spot = pytest.importorskip("spot")
    text = "G(" + " & ".join(f"(a{i} | b{i})" for i in range(9)) + ")"
    written = maxent.translate(text).to_hoa()
    assert len(written) < 1500
    assert spot.are_equivalent(spot.automaton(written), spot.translate(text))
    assert Automaton.from_hoa(written).n_states == 2


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.integers(0, 2**32),
    st.lists(st.text(min_size=1, max_size=5), min_size=3, max_size=3, unique=True),
)
def test_round_trip_with_any_names(seed, names):
    rng = random.Random(seed)
    formula = random_formula(rng, 9, ["p", "q", "s"])
    quoted = ['"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"' for name in names]
    text = formula_text(formula, dict(zip("pqs", quoted, strict=True)))
    ours = maxent.translate(text)
    read = Automaton.from_hoa(ours.to_hoa())
    assert (read.name, read.propositions) == (text, ours.propositions)
    assert read.to_hoa() == ours.to_hoa()
    model = model_of(all_letters(names))
    assert_means(read, formula, all_letters("pqs"), rng, 10, model)
    copy = pickle.loads(pickle.dumps(read))
    assert contents(task_table(copy, model)) == contents(task_table(read, model))


@pytest.mark.filterwarnings("ignore:.*unknown header")
@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.integers(0, len(UNTIL)), st.integers(0, 6), st.text('01[]{}()!&|"@/*\\ -t\xb2', max_size=4)
)
def test_any_edit_is_read_or_refused(position, dropped, inserted):
    with contextlib.suppress(maxent.FormatError):
        read = Automaton.from_hoa(UNTIL[:position] + inserted + UNTIL[position + dropped :])
        assert Automaton.from_hoa(read.to_hoa()).n_states == read.n_states == 2

"""The explicit files of PRISM and Storm."""

import pytest

from maxent import FormatError, load
from tests.formats.samples import EXPECTED, FORMATS, PEXP, PRISM, write
from tests.models.support import contents, states_of


@pytest.fixture
def read(tmp_path):
    return lambda files: load(write(tmp_path, files))


def test_old_files_have_no_comments_and_so_no_reward_names(read):
    files = {
        name: "".join(line for line in text.splitlines(True) if line[0] != "#")
        for name, text in PRISM.items()
    }
    rewards = dict(zip(["reward1", "reward2"], EXPECTED["rewards"].values(), strict=True))
    assert contents(read(files)) == EXPECTED | {"rewards": rewards}


def test_the_row_form_and_lines_in_any_order(read):
    rows = "3 4 6\n0 0.25:0 0.75:1 wait\n0 1:2 jump\n1 0.5:0 0.5:2 jump\n2 1:2 wait\n"
    _, header, *lines = PRISM["m.tra"].splitlines()
    for text in (rows, "\n".join([header, *reversed(lines)])):
        assert contents(read(PRISM | {"m.tra": text})) == EXPECTED


@pytest.mark.parametrize(
    ("text", "rewards"),
    [
        ("3 3\n0 1 0.5 a\n0 2 0.5 b\n2 2 1\n", "3 1\n0 1 3\n"),
        ("3 3\n0 0.5:1:a 0.5:2:b\n2 1:2\n", "3 1\n0 1 3\n"),
        ("DTMC\n0 1 0.25\n0 2 0.5\n0 1 0.25\n2 2 1\n", "0 1 3\n"),
    ],
)
def test_chains(read, text, rewards):
    model = read({"c.tra": text, "c.trew": rewards})
    assert model.matrix.toarray().tolist() == [[0, 0.5, 0.5], [0, 1, 0], [0, 0, 1]]
    assert model.initial.tolist() == [1, 0, 0]
    assert states_of(model, "deadlock") == [1]
    assert model.rewards["reward"].tolist() == [1.5, 0, 0]


def test_the_side_files_of_another_model_are_left_alone(read):
    others = {"m3.tra": "1 1\n0 0 1\n", "m3.srew": "1 1\n0 5\n", "more.lab": "", "m.old.lab": ""}
    assert contents(read(PRISM | others)) == EXPECTED


def test_the_case_of_a_stem_does_not_matter(read):
    files = {name.replace("m.lab", "M.LAB"): text for name, text in PRISM.items()}
    assert contents(read(files)) == EXPECTED


def test_unnamed_rewards_in_one_file(read):
    text = "1 1\n0 0 1\n" + "# State rewards\n1 1\n0 1\n# Transition rewards\n1 1\n0 0 2\n" * 2
    assert contents(read({"m.pexp": text}))["rewards"] == {"reward1": [3], "reward2": [3]}


def test_storm_files_that_may_be_cut_off_say_so(read):
    with pytest.warns(UserWarning, match="states after 0 have no transitions"):
        assert states_of(read({"m.tra": "mdp\n0 0 1 1\n"}), "deadlock") == [1]


@pytest.mark.parametrize(
    ("kind", "file", "old", "new", "message"),
    [
        ("prism", "m.tra", "(MDP)", "(CTMC)", "2: .*continuous time"),
        ("prism", "m.tra", "3 4 6", "3 4 6 2", "2: .*observations"),
        ("prism", "m.tra", "3 4 6", "3 4 7", "2: .*7 transitions, and the file has 6"),
        ("prism", "m.tra", "3 4 6", "3 5 6", "2: .*5 choices"),
        ("prism", "m.tra", "3 4 6", "4 4 6", "2: .*4 states"),
        ("prism", "m.tra", "3 4 6", "2 4 6", "5: state 2 is out of range"),
        ("prism", "m.tra", "3 4 6", "3 6", "3: expected the end of the line"),
        ("prism", "m.tra", "3/4 wait", "3/4 jump", "4: line 3 gives this choice another action"),
        ("prism", "m.tra", "3/4", "[0.7,0.8]", "4: .*intervals"),
        ("prism", "m.tra", "3/4", "0,75", "4: .*decimal point"),
        ("prism", "m.tra", "0 1 2 1", "0 1 2 0.9", "5: state 'x=0 & !done', action 'jump'"),
        ("prism", "m.lab", "2: 1 2", "3: 1", "5: state 3 is out of range"),
        ("prism", "m.lab", "2: 1 2", "2: 3", "5: the label '3' is not declared"),
        ("prism", "m.lab", "2: 1 2\n", "2:", "5: .*cut off"),
        ("prism", "m.lab", '2="goal"', '2="go', "2: expected labels"),
        ("prism", "m.lab", '2="goal"', '1="goal"', "2: two labels"),
        ("prism", "m.sta", "2:(2,true)\n", "", "2: the file names 2 states"),
        ("prism", "m.sta", "(2,true)", "(2)", "5: expected one value for each"),
        ("prism", "m.sta", "(2,true)", "(1,false)", "5: .*same values"),
        ("prism", "m1.srew", "3 2", "4 2", "3: these rewards are for 4 states"),
        ("prism", "m1.srew", "1 1\n", "0 1\n", "5: an earlier line"),
        ("prism", "m2.trew", "1 0 2 6\n", "", "3: .*4 rewards, and the file has 3"),
        ("prism", "m2.trew", "1 0 2 6", "1 0 1 6", "7: the model has no such transition"),
        ("prism", "m2.trew", "1 0 2 6", "1 1 2 6", "7: the model has no such transition"),
        ("storm", "m.tra", "mdp", "ctmc", "1: .*continuous time"),
        ("storm", "m.tra", "mdp", "dtmc", "2: expected the end of the line"),
        ("storm", "m.lab", "#END", "", "6: the file ends before #END"),
        ("storm", "m.lab", "2 goal", "2 gaol", "6: the label 'gaol' is not declared"),
        ("storm", "m.time.state.rew", "0 1\n1 1\n", "", "1: the file is empty"),
        ("pexp", "m.pexp", "2: 1 2", "2: 7", f"{PEXP.splitlines().index('2: 1 2') + 1}: the label"),
        ("pexp", "m.pexp", "# Labels", "# States", "16: a second section"),
    ],
)
def test_faults_come_with_file_line_and_cause(read, kind, file, old, new, message):
    files = FORMATS[kind]
    with pytest.raises(FormatError, match=f"{file}, line {message}"):
        read(files | {file: files[file].replace(old, new, 1)})

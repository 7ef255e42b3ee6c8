"""Reading and writing DRN."""

import locale
import os
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from maxent import MDP, ArgumentError, FormatError, GridWorld, ModelError, load
from tests.formats.samples import DRN, EXPECTED, write
from tests.models.support import contents, models, quick, states_of
from tests.support import GRID_A


@pytest.fixture
def read(tmp_path):
    return lambda text, **arguments: load(write(tmp_path, {"m.drn": text}), **arguments)


def drn(body, header="", kind="MDP"):
    return f"@type: {kind}\n{header}\n@nr_states\n{body.count('state ')}\n@model\n{body}\n"


def test_numbers_are_rounded_as_python_rounds_them(read):
    rng = random.Random(1)
    texts = ["1E3", "+5.", "-.5e-3", "0e999", "4.9e-324", "1.7976931348623157e308", "0" * 900 + "7"]
    texts += ["9007199254740993", "9007199254740993." + "0" * 900 + "1", "0." + "3" * 2000]
    texts += [f"{rng.getrandbits(rng.randint(1, 90))}e{rng.randint(-40, 25)}" for _ in range(3000)]
    texts += [f"{rng.random():.{rng.randint(1, 20)}f}" for _ in range(3000)]
    fractions = ["2/3", "-7/2", f"{10**400}/{3 * 10**400}", f"{3**700}/{2**1100}"]
    body = "state 0\n" + "".join(f"action a [{text}]\n0 : 1\n" for text in texts + fractions)
    values = read(drn(body)).rewards["reward"].tolist()
    assert values[: len(texts)] == [float(text) for text in texts]
    assert values[len(texts) :] == pytest.approx([float(Fraction(f)) for f in fractions], rel=5e-16)


def test_the_locale_makes_no_difference(read):
    before = locale.setlocale(locale.LC_NUMERIC)
    try:
        locale.setlocale(locale.LC_NUMERIC, "de_DE.UTF-8")
    except locale.Error:
        pytest.skip("no locale with a decimal comma is installed")
    try:
        assert contents(read(DRN.replace("0.25", "0.25" + "0" * 30))) == EXPECTED
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)


def test_placeholders_quoted_labels_and_several_starts(read):
    body = 'state 0 [$b] "far away" init\n0 : $a\n1 : $b\nstate 1 init\naction 0\n1 : 1'
    model = read(drn(body, "@placeholders\n$a : 1/4\n$b : 0.75", "DTMC"))
    assert model.matrix.toarray().tolist() == [[0.25, 0.75], [0, 1]]
    assert model.rewards["reward"].tolist() == [0.75, 0]
    assert states_of(model, "far away") == [0]
    assert model.initial.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("line", "values", "names"),
    [
        (" ", "1", ["reward"]),
        ("", "1", ["reward"]),
        (" a ", "1,2", ["reward", "a"]),
        ("a  ", "1,2", ["a", "reward"]),
        ("a   a", "1,2", ["a", "a_2"]),
    ],
)
def test_rewards_without_a_name(read, line, values, names):
    model = read(drn(f"state 0 [{values}]\naction 0\n0 : 1", f"@reward_models\n{line}"))
    assert {name: model.rewards[name][0] for name in names} == dict(
        zip(names, (1, 2), strict=False)
    )


@pytest.mark.parametrize(
    ("words", "names"),
    [
        (["__NOLABEL__"] * 2, [0, 1]),
        (["2", "0"], [2, 0]),
        (["go", "__NOLABEL__", "go", "go#2"], ["go", "#1", "go#2", "go#2_2"]),
    ],
)
def test_each_choice_of_a_state_has_its_own_action(read, words, names):
    model = read(drn("state 0\n" + "".join(f"action {word}\n0 : 1\n" for word in words)))
    assert [model.action_names[action] for action in model.actions] == names


def test_comments_may_end_a_line(read):
    text = DRN.replace("init", "init // start").replace("3/4", "3/4 // most")
    assert contents(read(text.replace("jump\n", "jump // far\n"))) == EXPECTED


def test_a_state_without_actions_absorbs(read):
    model = read(drn("state 0\naction a\n1 : 1\nstate 1 [3]"))
    assert states_of(model, "deadlock") == [1]
    assert model.rewards["reward"].tolist() == [0, 3]


def test_arguments_are_laid_over_the_file(read):
    model = read(DRN, initial="x=2 & done", labels={"goal": [0]}, rewards={"steps": 1})
    assert model.initial.tolist() == [0, 0, 1]
    assert states_of(model, "goal") == ["x=0 & !done"]
    assert list(model.rewards) == ["time", "energy", "steps"]
    with pytest.raises(ModelError, match="no state 7"):
        read(DRN, initial=7)
    with pytest.raises(ArgumentError, match="constants"):
        read(DRN, constants={"N": 1})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("MDP", "CTMC", "2: .*continuous time"),
        ("MDP", "POMDP", "2: .*observations"),
        ("MDP", "DTMC", "17: .*second action"),
        ("@parameters", "@value_type: double-interval", "3: .*intervals"),
        ("@parameters\n", "@parameters\np q", "4: .*parameters 'p q'"),
        ("@parameters", "@colour", "3: unknown"),
        ("time energy", "time", "6: the header names 1 rewards"),
        ("states\n3", "states\n4", "8: .*declares 4 states, and the file has 3"),
        ("states\n3", "states\n2", "18: state 2 is out of range"),
        ("states\n3", "states\n-3", "8: expected the number of states"),
        ("choices\n4", "choices\n3", "10: .*declares 3 choices"),
        ("@nr_states\n3\n", "", "9: .*@nr_states"),
        ("state 0 [1, 0]", "state 0 !2", "12: .*continuous time"),
        ("state 0 [1, 0]", "state 0 {2}", "12: observations"),
        ("state 1", "state 2", "19: expected state 1"),
        ("[0, 4]", "[4]", "21: 1 rewards, where"),
        ("0.25", "[0.2, 0.3]", "15: .*intervals"),
        ("0.25", "1-p", "15: .*parameters"),
        ("0.25", "$p", "15: .*placeholder"),
        ("0.25", "0,25", "15: expected the end"),
        ("0.25", "nan", "15: expected a probability"),
        ("0.25", "1/0", "15: expected a probability"),
        ("0.25", "1e-999", "15: .*range of a double"),
        ("0.25", "-0.25", "15: .*negative"),
        ("0.25", "0.5", "14: state 'x=0 & !done', action 'wait': .*sum to 1.25"),
        ("1 : 3/4", "4294967297 : 3/4", "16: .*limit"),
        ("jump\n\t\t2 : 1", "jump", "17: the action has no transition"),
        ("goal", '"goal', "24: .*quotes"),
    ],
)
def test_faults_come_with_file_line_and_cause(read, old, new, message):
    with pytest.raises(FormatError, match=rf"m\.drn, line {message}"):
        read(DRN.replace(old, new, 1))


def test_a_file_cut_anywhere_is_refused(read):
    for length in range(len(DRN.rstrip())):
        with pytest.raises(FormatError):
            read(DRN[:length])


@quick
@given(models())
def test_saving_keeps_everything(tmp_path, model):
    model.save(tmp_path / "m.drn")
    added = {"init"} - set(model.labels)
    assert contents(load(tmp_path / "m.drn"), without=added) == contents(model)


def test_a_model_of_several_blocks_is_saved_whole(tmp_path):
    world = GridWorld(np.ones((170, 200)), (169, 3), labels={"a": (168, 0)})
    world.save(tmp_path / "m.drn")
    assert contents(load(tmp_path / "m.drn"), without=["init"]) == contents(world)


@pytest.mark.parametrize("name", ["m.drn", "m.drn.gz", "m.drn.xz"])
def test_storm_reads_what_we_save(tmp_path, name):
    stormpy = pytest.importorskip("stormpy")
    world = GridWorld.from_text(
        GRID_A,
        slip=1 / 3,
        labels={"far away": (0, 0), "![odd]{": (0, 1)},
        rewards={"fuel used": np.arange(484) / 7, "toll": -1},
    )
    world.save(tmp_path / name)
    theirs = contents(MDP.from_stormpy(stormpy.build_model_from_drn(str(tmp_path / name))))
    ours = contents(world)
    assert (theirs["transitions"], theirs["initial"]) == (ours["transitions"], ours["initial"])
    assert all(theirs["labels"][label] == ours["labels"][label] for label in ("T", "far away"))
    assert list(theirs["rewards"].values()) == list(ours["rewards"].values())


def test_changes_to_a_saved_file_win_over_its_notes(tmp_path, read):
    model = MDP(np.eye(2)[:, None], initial=[0.25, 0.75], labels={"a/b": 0}, action_names=["go"])
    model.save(tmp_path / "m.drn")
    text = (tmp_path / "m.drn").read_text().replace("state 1 init", "state 1 a_b new")
    changed = read(text.replace("action go", "action stop", 1))
    assert changed.initial.tolist() == [1, 0]
    assert (states_of(changed, "a/b"), states_of(changed, "new")) == ([0, 1], [1])
    assert [changed.action_names[action] for action in changed.actions] == ["stop", "go"]
    with pytest.raises(FormatError, match="line 2: these notes"):
        read(text.replace('{"labels"', '{"la'))


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = write(tmp_path, {"m.drn": DRN})
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(FormatError, match="No space left"):
        GridWorld.from_text("S.").save(path)
    assert os.listdir(tmp_path) == ["m.drn"]
    assert path.read_bytes() == DRN.encode()

"""The constructors of MDP, and what a model promises."""

import copy
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

from maxent import MDP, GridWorld, ModelError
from maxent._errors import TooLargeError
from tests.models.support import contents, dense, models, quick, states_of

ARRAY = np.array(
    [
        [[0.25, 0.75, 0], [0, 0, 1]],
        [[0, 0, 0], [0.5, 0, 0.5]],
        [[0, 0, 1], [0, 0, 0]],
    ]
)
NAMED = {
    "dock": {"wait": {"dock": 0.25, "hall": 0.75}, "jump": {"lab": 1}},
    "hall": {"jump": {"dock": Fraction(1, 2), "lab": 0.5}},
    "lab": {"wait": {"lab": 1.0}},
}


def one_row(*row):
    return MDP.from_dict({"here": {"go": dict(enumerate(row))}})


def test_every_constructor_gives_the_same_model():
    rows = ARRAY.reshape(6, 3)
    built = [
        MDP(ARRAY),
        MDP(ARRAY.tolist()),
        MDP.from_action_matrices(ARRAY.transpose(1, 0, 2)),
        MDP.from_action_matrices([sparse.csc_matrix(ARRAY[:, 0]), sparse.lil_array(ARRAY[:, 1])]),
        MDP.from_action_matrices({"wait": ARRAY[:, 0], "jump": ARRAY[:, 1].tolist()}),
        MDP.from_choices([0, 2, 4, 6], sparse.csr_array(rows)),
        MDP.from_choices([0, 2, 3, 4], rows[[0, 1, 3, 4]], actions=[0, 1, 1, 0]),
        MDP.from_dict(NAMED),
    ]
    for model in built:
        assert (model.n_states, model.n_choices, model.n_transitions) == (3, 4, 6)
        assert model.offsets.tolist() == [0, 2, 3, 4]
        assert np.array_equal(dense(model), ARRAY)
        assert model.initial.tolist() == [1, 0, 0]
        assert not model.labels
    assert built[4].action_names == built[-1].action_names == ("wait", "jump")
    assert built[-1].state_of("lab") == 2


@pytest.mark.parametrize("row", [(0.06, 0.94), (0.1,) * 10, (0.33333,) * 3, (0.5, 0.50001)])
def test_rows_near_one_are_rescaled(row):
    probabilities = one_row(*row).matrix.data[: len(row)]
    assert probabilities == pytest.approx(np.array(row) / sum(row), rel=1e-15)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((0.3, 0.7, 1), "sum to 2,"),
        ((1 / 3, 1 / 3), "sum to 0.6666666667"),
        ((0.5, 0.50002), "sum to 1.00002"),
        ((1e308, 1e308), "sum to inf"),
        ((1e-300,), "sum to 1e-300"),
        ((np.nan, 1), "going to 0 is NaN"),
        ((1, np.inf), "going to 1 is infinite"),
        ((1.5, -0.5), "going to 1 is negative"),
        (("1",), "must be a number"),
        ((1j,), "must be a number"),
    ],
)
def test_bad_rows_are_refused_by_name(row, cause):
    with pytest.raises(ModelError, match=f"state 'here', action 'go': .*{cause}"):
        one_row(*row)


def test_stored_zeros_are_no_edges_and_repeats_are_summed():
    matrix = sparse.csr_array(([0.25, 0.0, 0.25, 0.5, 0.0, 1], [2, 1, 2, 0, 1, 1], [0, 4, 5, 6]))
    before = matrix.copy()
    model = MDP.from_choices([0, 2, 3, 3], matrix)
    assert model.matrix.nnz == 4
    assert model.matrix.toarray().tolist() == [[0.5, 0, 0.5], [0, 1, 0], [0, 0, 1]]
    assert states_of(model, "deadlock") == [2]
    assert np.array_equal(matrix.indices, before.indices)
    assert np.array_equal(matrix.data, before.data)


def test_a_negative_entry_is_not_hidden_by_a_repeat():
    matrix = sparse.coo_array(([1.5, -0.5], ([0, 0], [0, 0])), shape=(1, 1))
    with pytest.raises(ModelError, match="negative"):
        MDP.from_choices([0, 1], matrix)


def test_states_without_actions_absorb():
    model = MDP.from_dict(
        {"a": {}, "b": {"go": {"a": 0.5, "c": 0.5}, "never": {"a": 0}}}, labels={"deadlock": ["b"]}
    )
    assert model.state_names == ("a", "b", "c")
    assert model.matrix.toarray().tolist() == [[1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]]
    assert model.labels["deadlock"].all()
    assert MDP(np.zeros((2, 1, 2))).matrix.toarray().tolist() == [[1, 0], [0, 1]]


def test_array_layouts_and_types_make_no_difference():
    strided = np.repeat(ARRAY, 2, axis=2)[:, :, ::2]
    read_only = np.broadcast_to(ARRAY, ARRAY.shape)
    for array in (
        np.float32(ARRAY),
        np.asfortranarray(ARRAY),
        strided,
        read_only,
        ARRAY.astype(">f8"),
    ):
        assert contents(MDP(array)) == contents(MDP(ARRAY))
    for dtype in (np.int8, np.uint64, bool):
        assert MDP(np.eye(2, dtype=dtype)[:, None]).matrix.data.tolist() == [1, 1]


def test_later_changes_to_the_input_do_not_reach_the_model():
    matrix, offsets = sparse.csr_array(np.eye(2)), np.arange(3, dtype=np.int32)
    initial, mask, reward = np.array([0.5, 0.5]), np.array([True, False]), np.array([1.0, 2])
    model = MDP.from_choices(
        offsets, matrix, initial=initial, labels={"a": mask}, rewards={"r": reward}
    )
    before = contents(model)
    for array in (matrix.data, matrix.indices, matrix.indptr, offsets, initial, mask, reward):
        array[:] = 0
    assert contents(model) == before


def test_sparse_input_never_becomes_dense():
    n = 300_000
    model = MDP.from_action_matrices([sparse.eye(n, k=1), sparse.eye(n)])
    assert model.n_choices == 2 * n - 1


@pytest.mark.parametrize(
    "clone", [lambda model: model, copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))]
)
@pytest.mark.parametrize("grid", [False, True])
def test_models_are_immutable(clone, grid):
    extras = {"labels": {"a": 0}, "rewards": {"r": 1}}
    original = GridWorld.from_text("S.\n.#", **extras) if grid else MDP(ARRAY, **extras)
    before = contents(original)
    model = clone(original)
    arrays = [model.offsets, model.actions, model.initial, model.labels["a"], model.rewards["r"]]
    arrays += [model.matrix.data, model.matrix.indices, model.matrix.indptr]
    for array in arrays + ([model.cells, model.free] if grid else []):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(TypeError):
        model.labels["b"] = model.labels["a"]
    with pytest.raises(AttributeError, match="immutable"):
        model.initial = None
    model.matrix.data = np.zeros(model.n_transitions)
    assert type(model) is type(original)
    assert contents(model) == before


@quick
@given(models())
def test_pickling_keeps_everything(model):
    assert contents(pickle.loads(pickle.dumps(model))) == contents(model)


@pytest.mark.parametrize(
    ("initial", "expected"),
    [
        ("hall", [0, 1, 0]),
        (np.int64(2), [0, 0, 1]),
        ({"dock": 0.25, "lab": 0.75}, [0.25, 0, 0.75]),
        ({"dock", "lab"}, [0.5, 0, 0.5]),
        ([0, 1, 0], [0, 1, 0]),
        ((0.5, 0.5, 0), [0.5, 0.5, 0]),
        (np.array([False, True, True]), [0, 0.5, 0.5]),
    ],
)
def test_forms_of_initial(initial, expected):
    assert MDP.from_dict(NAMED, initial=initial).initial.tolist() == expected


def test_forms_of_labels():
    forms = [["hall"], {"hall"}, "hall", 1, np.array([1]), [False, True, False], iter(["hall"])]
    model = MDP.from_dict(
        NAMED, labels={f"l{i}": form for i, form in enumerate(forms)} | {"no": []}
    )
    assert [states_of(model, name) for name in model.labels] == [["hall"]] * len(forms) + [[]]


def test_a_name_comes_before_an_index():
    table = {2: {"a": {0: 1}}, 0: {"a": {(2, 0): 1}}}
    model = MDP.from_dict(table, initial=0, labels={"one": (2, 0), "two": [2, 0]})
    assert model.initial.tolist() == [0, 1, 0]
    assert (states_of(model, "one"), states_of(model, "two")) == ([(2, 0)], [2, 0])
    with pytest.raises(ModelError, match="no state 1"):
        MDP.from_dict(table, initial=1)


@pytest.mark.parametrize(
    ("reward", "expected"),
    [
        (2, [2, 2, 2, 2]),
        ([1, 2, 3], [1, 1, 2, 3]),
        ([1, 2, 3, -4], [1, 2, 3, -4]),
        ([[1, 2], [np.nan, 4], [5, np.nan]], [1, 2, 4, 5]),
        ({"dock": 3}, [3, 3, 0, 0]),
        ({"dock": {"jump": 3}, "lab": 1}, [0, 3, 0, 1]),
        ({("hall", "jump"): 3}, [0, 0, 3, 0]),
    ],
)
def test_forms_of_rewards(reward, expected):
    assert MDP.from_dict(NAMED, rewards={"r": reward}).rewards["r"].tolist() == expected


def test_rewards_per_row_follow_the_rows_that_stay():
    model = MDP.from_choices([0, 2, 4, 6], ARRAY.reshape(6, 3), rewards={"r": range(6)})
    assert model.rewards["r"].tolist() == [0, 1, 3, 4]
    with pytest.raises(ModelError, match="per state or per row"):
        MDP.from_choices([0, 2, 3, 3], np.eye(3), rewards={"r": [1, 2, 3]})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"initial": "hal"}, "no state 'hal'; did you mean 'hall'"),
        ({"initial": -1}, "no state -1"),
        ({"initial": [0.5, 0.4, 0]}, "sum to 0.9"),
        ({"initial": [1.5, -0.5, 0]}, "state 'hall' has the probability -0.5"),
        ({"initial": [1, 0]}, r"shape \(3,\)"),
        ({"labels": {"g": ["attic"]}}, "label 'g': the model has no state 'attic'"),
        ({"labels": {"g": np.array([3])}}, "no state 3"),
        ({"labels": {"g": [True, False]}}, "a mask needs the shape"),
        ({"labels": {"g": [0, 0, 1]}}, "states or a mask"),
        ({"labels": {7: []}}, "non-empty string"),
        ({"labels": ["g"]}, "must be a dict"),
        ({"rewards": {"r": [1, 2]}}, r"reward 'r' has the shape \(2,\)"),
        ({"rewards": {"r": [1, np.nan, 1]}}, "is nan at state 'hall', action 'jump'"),
        ({"rewards": {"r": {"hall": {"wait": 1}}}}, "state 'hall' has no action 'wait'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ModelError, match=message):
        MDP.from_dict(NAMED, **arguments)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: MDP(ARRAY.transpose(1, 0, 2)), "use MDP.from_action_matrices"),
        (lambda: MDP(np.eye(2)), r"not \(2, 2\)"),
        (lambda: MDP(NAMED), "use MDP.from_dict"),
        (lambda: MDP([sparse.eye(2)]), "for sparse input"),
        (lambda: MDP([[[1]], [[1, 0]]]), "rectangular"),
        (lambda: MDP(ARRAY.astype(complex)), "real numbers"),
        (lambda: MDP(ARRAY, state_names="aab"), "'a' twice"),
        (lambda: MDP(ARRAY, action_names=["a"]), "needs 2"),
        (lambda: MDP.from_action_matrices([]), "one matrix for each action"),
        (lambda: MDP.from_action_matrices([np.eye(2), np.eye(3)]), "matrix of action 1"),
        (lambda: MDP.from_choices([0, 2], np.eye(2)), "3 items"),
        (lambda: MDP.from_choices([0, 3, 2], np.eye(2)), "never fall"),
        (lambda: MDP.from_choices([0, 0.5, 2], np.eye(2)), r"offsets\[1\] is 0.5"),
        (lambda: MDP.from_choices([0, 2, 2], np.eye(2), actions=[1, 1]), "action twice"),
        (lambda: MDP.from_choices([0, 1], sparse.csr_array(([1], [5], [0, 1]), (1, 1))), "sor 5"),
        (lambda: MDP.from_dict({}), "at least one state"),
        (lambda: MDP.from_dict({"a": {"b": 1.0}}), "state 'a', action 'b'"),
        (lambda: MDP.from_dict({"a": None}), "state 'a' must be a dict"),
    ],
)
def test_bad_shapes_are_named(build, message):
    with pytest.raises(ModelError, match=message):
        build()


def test_sizes_past_32_bits_are_refused():
    with pytest.raises(TooLargeError, match="2,147,483,648 states"):
        MDP.from_choices([0, 1], sparse.coo_array((1, 2**31)))


def test_display_keeps_names_as_text():
    model = MDP.from_dict({"<s>": {"<a>": {"<s>": 1}}}, labels={"<l>": 0}, rewards={"<r>": 1})
    assert repr(model) == "<MDP: 1 state, 1 choice, 1 transition; labels '<l>'; rewards '<r>'>"
    html = model._repr_html_()
    assert all(f"&lt;{name}&gt;" in html and f"<{name}>" not in html for name in "salr")

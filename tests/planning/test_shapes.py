"""Awkward shapes at a modest size. The benchmark times them at full size."""

import pytest

from tests.oracles import convex
from tests.oracles.convex_program import Program
from tests.planning import awkward
from tests.planning.checks import near, solved


@pytest.mark.parametrize("shape", awkward.SHAPES)
def test_an_awkward_shape_is_solved(shape):
    case = shape(awkward.SHAPES[shape][0])
    solution = solved(case.mdp, rival=case.exact, **case.arguments)
    if case.exact is not None:
        assert solution.entropy == near(case.exact)


@pytest.mark.parametrize(
    ("shape", "size"), [(awkward.teleport, 300), (awkward.hub, 300), (awkward.dense, 25)]
)
def test_a_shape_with_no_closed_form_matches_cvxpy(shape, size):
    case = shape(size)
    expected = convex.solve(Program.of(case.mdp), **case.arguments)
    assert case.run().entropy == near(expected.value, 2e-6)

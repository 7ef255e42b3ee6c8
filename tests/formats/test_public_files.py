"""The public files that Storm does not read, or not with all that they hold."""

import numpy as np
import pytest

from maxent import FormatError, load
from tests.models.support import contents, states_of
from tests.support import data_path


def by_names(model):
    """Each choice's row and rewards, whatever the order of the choices."""
    states = np.repeat(range(model.n_states), np.diff(model.offsets))
    table = np.column_stack([model.matrix.toarray(), *model.rewards.values()])
    keys = zip(states.tolist(), (model.action_names[a] for a in model.actions), strict=True)
    return dict(zip(keys, table.tolist(), strict=True))


def test_three_exports_of_the_robot_agree():
    robot = load(data_path("prism/robot/robot.prism.tra"))
    assert contents(load(data_path("prism/robot/robot.prism.pexp"))) == contents(robot)
    assert by_names(load(data_path("prism/robot_exact/robot.prism.exact.tra"))) == by_names(robot)
    assert list(robot.rewards) == ["time", "energy", "move"]
    assert by_names(robot)[0, "south"][-3:] == [1, 2.3, 1]
    assert by_names(robot)[2, "stuck"][-3:] == [1, 3.6, 0]
    assert states_of(robot, "goal2") == ["s=2", "s=3"]


def test_we_fix_deadlocks_as_prism_does():
    ours = load(data_path("prism/deadlocks/mdp-deadlocks.tra"))
    fixed = load(data_path("prism/deadlocks/mdp-deadlocks-fixed.tra"))
    assert contents(ours)["transitions"] == contents(fixed)["transitions"]
    assert states_of(ours, "deadlock") == states_of(fixed, "deadlock") == [2, 3, 5]


def test_state_and_transition_rewards_of_one_name_add_up():
    model = load(data_path("prism/storm_two_dice/two_dice.tra"))
    assert model.rewards["flip"][:2].tolist() == [2, 2]


def test_intervals_are_refused():
    with pytest.raises(FormatError, match=r"line 4: .*intervals are not supported"):
        load(data_path("drn/unsupported/rational-brp-16-2.drn"))

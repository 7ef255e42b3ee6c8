"""Exposure and ambushes in pictures."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import maxent
from tests.plots.reading import heat, note, plot, without_the_grid
from tests.support import REACH_AVOID

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def one_door():
    """Every run passes (1, 3), and no other cell but the ends."""
    world = maxent.GridWorld.from_text("...#...\nS......\n...#..T", absorbing=["T"])
    return maxent.solve(world, "F T", max_time=12)


def test_each_cell_shows_its_exposure_and_the_door_is_the_ambush(one_door):
    world = one_door.mdp
    cells = [(0, 1), (1, 3), (2, 4)]
    ax = plot(one_door, "exposure", places=[{cell} for cell in cells])
    assert np.argwhere(~np.isnan(heat(ax))).tolist() == list(map(list, cells))
    paths = one_door.simulate(4000, seed=0).paths
    for cell in cells:
        entries = [
            np.sum(np.diff(path == world.state_of(cell), prepend=False)) / 2 for path in paths
        ]
        assert heat(ax)[cell] == pytest.approx(np.mean(entries), abs=0.05)
    assert (note(ax, "ambush").get_text(), note(ax, "ambush").xy) == ("ambush 100%", (3, 1))


def test_by_default_every_state_on_the_way_is_a_place(one_door):
    blank = np.isnan(heat(plot(one_door, "exposure")))
    assert np.argwhere(blank).tolist() == [[0, 3], [1, 0], [2, 3], [2, 6]]


def test_discs_show_at_their_centres_and_the_worst_is_ringed(roaming):
    discs = roaming.mdp.places(1.5, clear=3)
    ax = plot(roaming, "exposure", places=discs)
    rows, columns = discs.centres.astype(int).T
    np.testing.assert_allclose(heat(ax)[rows, columns], roaming.exposure(discs))
    worst = roaming.ambush(discs)
    for picture in (ax, plot(roaming, "paths", places=discs)):
        (ring,) = (patch for patch in picture.patches if isinstance(patch, Circle))
        assert (ring.center[::-1], ring.radius) == (tuple(discs.centres[worst.place]), 1.5)
        assert note(picture, "ambush").get_text() == f"ambush {worst.probability:.0%}"


def test_a_capped_solution_shows_its_own_places(slippery):
    discs = slippery.places(clear={"start": 2.5, "T": 2.5})
    capped = maxent.solve(slippery, REACH_AVOID, max_time=20, places=discs, max_exposure=0.3)
    shown = heat(plot(capped, "exposure"))
    assert np.count_nonzero(~np.isnan(shown)) == len(discs)
    assert np.nanmax(shown) == pytest.approx(0.3, abs=1e-5)


def test_bits_against_the_cap(slippery):
    discs = slippery.places(clear={"start": 2.5, "T": 2.5})
    caps = maxent.sweep(slippery, REACH_AVOID, max_time=20, places=discs, max_exposure=[0.4, "min"])
    ax = caps.plot(ax=Figure().add_subplot())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("cap on exposure", "path entropy (bits)")
    least = maxent.min_exposure(slippery, REACH_AVOID, max_time=20, places=discs)
    assert ax.lines[0].get_xdata() == pytest.approx([least, 0.4], rel=2e-3)
    assert ax.lines[0].get_ydata() == pytest.approx(caps.path_entropy[::-1])


def test_off_a_map_the_title_names_the_ambush(one_door):
    best = maxent.solve(without_the_grid(one_door.mdp), "F T", max_time=12)
    door = one_door.mdp.state_of((1, 3))
    title = plot(best, "exposure", places=[{0}, {door}]).get_title()
    assert title == f"an ambush at place 1 (state {door}) catches 100%"
    with pytest.raises(maxent.ArgumentError, match=r'use plot\("exposure"\)'):
        best.plot(places=[{door}])


def test_bad_places_are_named(one_door):
    with pytest.raises(maxent.ModelError, match="place 1 is empty"):
        one_door.plot("exposure", places=[{(0, 0)}, set()])
    with pytest.raises(maxent.ArgumentError, match="does not go with stages"):
        one_door.plot("exposure", stages=True)


def test_the_warning_about_a_patrols_exposure_names_the_callers_line():
    patrol = maxent.patrol(maxent.GridWorld.from_text("a...\nS..b"), ["a", "b"])
    with pytest.warns(maxent.SettledWarning, match="see occupancy") as caught:
        patrol.plot("exposure", ax=Figure().subplots())
    assert {warning.filename for warning in caught} == {__file__}

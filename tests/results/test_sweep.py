import numpy as np
import pytest
from numpy.testing import assert_array_equal

import maxent
from tests.planning.sweeping import grid_a_with_top
from tests.stress.models import stay_or_leave
from tests.support import REACH_AVOID


@pytest.fixture(scope="module")
def result():
    return maxent.sweep(
        grid_a_with_top(), REACH_AVOID, max_time=[60, 5, "min", 14], min_probability=[0.9, 1]
    )


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().subplots()


def test_the_summary_has_counts_axes_and_ranges(result):
    lines = [" ".join(line.split()) for line in repr(result).splitlines()]
    assert lines[0] == "Sweep of 8 points: 6 optimal, 2 infeasible"
    assert lines[1:3] == ["max_time 60, 5, 'min', 14", "min_probability 0.9, 1"]
    assert lines[3].startswith("path entropy")
    assert "to 159.42" in lines[3]


def test_the_table_has_a_row_for_each_point(result):
    pytest.importorskip("pandas")
    table = result.to_dataframe()
    assert list(table.columns[:4]) == ["max_time", "min_probability", "status", "entropy"]
    assert len(table) == 8
    row = table[(table.max_time == 14) & (table.min_probability == 1)].iloc[0]
    assert row.entropy == pytest.approx(23.112324, rel=1e-6)
    assert row["reward top"] == result.rewards["top"][3, 1]
    assert row["price max_time"] == result.prices["max_time"][3, 1]
    assert row.expected_probes == result.observer.expected_probes[3, 1]
    assert table.reason[2] == result.reason[1, 0]
    assert len(maxent.sweep(stay_or_leave(), max_time=2).to_dataframe()) == 1


def test_a_swept_objective_keeps_its_column():
    pytest.importorskip("pandas")
    table = maxent.sweep(stay_or_leave(), max_time=2, objective=["auto", "actions"]).to_dataframe()
    assert table["objective"].tolist() == ["auto", "actions"]
    assert table["objective used"].tolist() == ["paths", "actions"]


def test_the_plot_has_a_sorted_line_for_each_other_value(result, ax):
    assert result.plot(ax=ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("max_time (steps)", "path_entropy (bits)")
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["min_probability 0.9", "min_probability 1"]
    x, y = ax.lines[1].get_data()
    assert x == pytest.approx([5, 12.336551, 14, 60])
    assert_array_equal(y, result.entropy[[1, 2, 3, 0], 1])


def test_any_figure_plots_against_any_axis_or_figure(result, ax):
    result.plot("reward top", x="min_probability", ax=ax)
    assert_array_equal(ax.lines[0].get_ydata(), result.rewards["top"][0])
    result.plot("expected_probes", x="entropy", ax=ax)
    assert_array_equal(ax.lines[-1].get_xdata(), np.sort(result.entropy[:, 1]))
    with pytest.raises(maxent.ArgumentError, match="did you mean 'entropy'"):
        result.plot("entropi", ax=ax)


def test_the_plot_shows_what_was_optimised(ax):
    maxent.sweep(stay_or_leave(), min_entropy=[2, 3]).plot(ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("min_entropy (bits)", "expected_time (steps)")


@pytest.mark.parametrize("max_time", [20, [20, 30]])
def test_names_stay_text(ax, max_time):
    result = maxent.sweep(
        grid_a_with_top(), {"_<b>": "F T", r"$\no$": REACH_AVOID}, max_time=max_time
    )
    assert "<b>" not in result._repr_html_()
    result.plot(ax=ax).figure.draw_without_rendering()
    texts = ax.get_xticklabels() if max_time == 20 else ax.get_legend().get_texts()
    assert [text.get_text() for text in texts] == ["_<b>", r"$\no$"]
    assert not any(text.get_parse_math() for text in texts)

"""The rules that hold in every panel: its range, its signs, and its word on missing values."""

import numpy as np
import pytest
from matplotlib.collections import PolyCollection

from c2c_hpc.analysis.estimate import Estimate
from c2c_hpc.report.figures.chart import Figure
from c2c_hpc.report.figures.series import Plotted

X = np.array([1.0, 2.0, 3.0])
DATA = Estimate(np.array([-1.0, 0.0, 1.0]), np.full(3, 0.5))


def drawn(draw):
    """The axes of a figure of one panel, and the labels of its legend."""
    canvas = Figure("", "", "", (1, 1), lambda panels: draw(panels[0])).drawn()
    return canvas.axes[0], [text.get_text() for one in canvas.legends for text in one.get_texts()]


def open_symbols(axes):
    lines = [line for line in axes.lines if line.get_markerfacecolor() == "white"]
    return [x for line in lines for x in line.get_xdata()]


def test_the_axes_fit_the_data_and_neither_a_band_nor_a_line_beyond_them():
    def draw(panel):
        panel.points("data", X, DATA)
        theory = Estimate(np.array([-50, 0, 0, 0, 50.0]), np.full(5, 12.0))
        panel.line("theory", [-9, 1, 2, 3, 9], theory)

    axes, labels = drawn(draw)
    assert axes.get_ylim() == pytest.approx((-1.65, 1.65))
    assert axes.get_xlim() == pytest.approx((0.9, 3.1))
    assert labels == ["shade: band of the theory"]


def test_a_column_stacks_the_panels_that_do_not_fit_side_by_side():
    figure = Figure("", "", "", (1, 2), lambda panels: [one.points("", X, DATA) for one in panels])
    assert figure.drawn(3.375).axes[0].get_gridspec().get_geometry() == (2, 1)


def test_a_theory_that_misses_the_data_stays_in_view():
    axes, _ = drawn(lambda panel: (panel.points("", X, DATA), panel.line("", [0, 9], [4, 4])))
    assert 4 < axes.get_ylim()[1] < 4.5


@pytest.mark.parametrize("count", [3, 500])
def test_errors_are_bars_and_never_a_shade(count):
    values = Estimate(np.ones(count), np.ones(count))
    axes, labels = drawn(lambda panel: panel.curve("", np.arange(count), values, color="red"))
    assert axes.containers[0].has_yerr and labels == []
    assert not any(isinstance(one, PolyCollection) for one in axes.collections)


@pytest.mark.parametrize("is_warned", [[False] * 3, [False, True, False], [True] * 3])
def test_the_warned_points_are_open_and_the_legend_says_so(is_warned):
    axes, labels = drawn(lambda panel: panel.points("", X, Plotted(*DATA, np.array(is_warned))))
    assert open_symbols(axes) == list(X[is_warned])
    assert labels == ["open: has a warning"] * any(is_warned)


def test_the_legend_counts_the_values_that_cannot_be_seen():
    def draw(panel):
        panel.points("", np.arange(5), Estimate(np.array([np.nan, np.inf, 0, 1, 2]), np.ones(5)))
        panel.titles("x", "y", yscale="log")

    assert drawn(draw)[1] == ["2 values are not finite", "1 value is off the axes"]

"""Figures at the width of a journal's column, and labels that do not collide."""

import re
from itertools import combinations

import numpy as np
import pytest
from matplotlib.text import Text

import c2c_hpc
from c2c_hpc.report.figures import all_figures
from c2c_hpc.report.figures.layout import width_in_inches

COLUMN = 3.375


def shown_texts(canvas):
    """The texts that a reader sees. matplotlib also keeps tick labels that are out of view."""
    canvas.draw_without_rendering()
    texts = [text for legend in canvas.legends for text in legend.get_texts()]
    for axes in filter(lambda axes: axes.get_visible(), canvas.axes):
        texts += [child for child in axes.get_children() if type(child) is Text]
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            texts += [axis.label, axis.offsetText]
            for is_minor in (False, True):
                places, labels = axis.get_ticklocs(minor=is_minor), axis.get_ticklabels(is_minor)
                texts += [
                    label
                    for place, label in zip(places, labels, strict=False)
                    if low <= place <= high
                ]
    return [text for text in texts if text.get_visible() and text.get_text().strip()]


def faults(canvas):
    """Texts that are too small or cut off, and pairs that overlap."""
    texts = shown_texts(canvas)
    small = [text.get_text() for text in texts if text.get_fontsize() < 8]
    boxes = [(text.get_text(), text.get_window_extent()) for text in texts]
    page = canvas.bbox.padded(1)
    cut = [text for text, box in boxes if page.count_contains(box.corners()) < 4]
    overlapping = [
        (one, other)
        for (one, box), (other, other_box) in combinations(boxes, 2)
        if box.padded(-1).overlaps(other_box.padded(-1))
    ]
    return small + cut + overlapping


@pytest.mark.slow
def test_every_figure_is_readable_at_the_width_of_a_column(uninterrupted):
    drawn = c2c_hpc.figures(uninterrupted.results(), width="column")
    assert len(drawn) > 25
    for name, canvas in drawn.items():
        assert canvas.get_figwidth() == COLUMN and canvas.get_figheight() < 9, name
        assert faults(canvas) == [], name


def test_a_single_panel_fits_a_column_with_its_own_labels_and_legend(uninterrupted):
    results = uninterrupted.results()
    drawn = c2c_hpc.figures(results["periodic"], "column", panel="c")
    assert list(drawn) == ["periodic_phases_0000"]
    (canvas,) = drawn.values()
    (axes,), (legend,) = canvas.axes, canvas.legends
    assert canvas.get_figwidth() == COLUMN and canvas.get_figheight() < COLUMN
    assert (axes.get_xlabel(), axes.get_title("left")) == ("sweep of the period", "")
    labels = {text.get_text() for text in legend.get_texts()} - {"open: has a warning"}
    assert labels == {"left end", "right end"}
    assert faults(canvas) == []


@pytest.mark.parametrize("panel", ["z", "", "ab", 0, ["a"]])
def test_a_panel_that_no_figure_has_is_refused(panel, uninterrupted):
    with pytest.raises(c2c_hpc.InputError, match=r"panel: .* Give one of a, b, c\."):
        c2c_hpc.figures(uninterrupted.results()["rings"], panel=panel)


def test_a_figure_for_the_screen_is_not_readable_when_it_is_only_resized(uninterrupted):
    study = uninterrupted.results()["rings"]
    canvas = c2c_hpc.figures(study)["rings_green_kubo"]
    assert faults(canvas) == []
    canvas.set_layout_engine("none")
    canvas.set_figwidth(COLUMN)
    assert faults(canvas)


def test_the_saved_file_has_the_width_that_was_asked_for(uninterrupted, tmp_path):
    canvas = c2c_hpc.figures(uninterrupted.results()["rings"], "127mm")["rings_green_kubo"]
    canvas.savefig(tmp_path / "figure.pdf")
    saved = (tmp_path / "figure.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", saved)[1]) == pytest.approx(5 * 72)
    assert b"/Type3" not in saved


@pytest.mark.parametrize("width", ["8.6cm", "86 MM", "244.7pt", "3.386in", 3.386])
def test_a_width_may_have_any_unit(width):
    assert width_in_inches(width) == pytest.approx(3.386, abs=1e-3)


@pytest.mark.parametrize("width", ["wide", "8.6", 86, 0, -3, float("nan"), True, [3], "1cm"])
def test_a_bad_width_is_refused(width, uninterrupted):
    with pytest.raises(c2c_hpc.InputError, match="width: "):
        c2c_hpc.figures(uninterrupted.results(), width)


@pytest.mark.parametrize("ends", [{}, {"left": "wall", "right": {"a": 1, "h": 1.1}}])
@pytest.mark.parametrize("times", [[20, 30, 40, 90], [1000, 1100]])
def test_a_census_without_peaks_has_no_empty_panel_and_no_crowded_labels(ends, times, tmp_path):
    study = {"kind": "transient", "N": 8, "start": {"a": 1, "h": 1.2}, "times": times} | ends
    results = c2c_hpc.run({"studies": {"s": study}}, tmp_path, figures=False)
    (census,) = [one for one in all_figures(results) if one.name == "s_census"]
    canvas = census.drawn()
    assert "no peaks to count" in census.caption
    assert all(np.isfinite(axes.lines[0].get_ydata().astype(float)).all() for axes in canvas.axes)
    assert faults(canvas) == []

import csv
import json
import re

import h5py
import numpy as np
import pytest

from c2c_hpc.report.figures import all_figures
from c2c_hpc.report.figures.panel import Panel
from c2c_hpc.results.headlines import pretty
from c2c_hpc.results.parameters import varying_keys

from ..browser import browser, show
from ..harness import sweep_of
from ..jobs import EVERY_KIND, Job

pytestmark = pytest.mark.slow

HOSTILE_COMMENT = "# </pre><script>alert(1)</script> {{ 7 * 7 }}\n"
MORE = """\
  regions: {kind: ness, left: {beta: 0.02, m: -1}, right: {beta: 0.02, m: [-2.5, -0.9]}}
  free: {kind: onsager, dynamics: unpinned, at: {a: 2, h_tilde: 2}}
  exact: {kind: ness, dynamics: unpinned, N: 3, left: {a: 1, h: 2}, right: {a: 2, h: 8},
    correlations: true}
"""


@pytest.fixture(scope="module")
def job(tmp_path_factory, uninterrupted):
    job = Job.copy_of(
        uninterrupted, tmp_path_factory.mktemp("report") / "a folder; $(with) 'quotes'"
    )
    job.input.write_text(HOSTILE_COMMENT + EVERY_KIND + MORE)
    (job.output / "tables" / "mine.csv").write_text("the user's own")
    job.log = job.run(figures=True, ranks=2)
    return job


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_results_file_has_the_public_layout(job):
    layout = {
        "fan/0001": {
            "a": (12,),
            "h": (12,),
            "beta": (12,),
            "m": (12,),
            "j_a": (),
            "j_h": (),
            "C": (12, 12),
            "C_rescaled": (12, 12),
        },
        "fan/onsager_fit/N12": {"L": (2, 2), "rho": (), "g": ()},
        "gradient/0001": {"L": (2, 2)},
    }
    with h5py.File(job.output / "results.h5") as file:
        assert file.attrs["format_version"] == 1
        assert file["fan/0001"].attrs["m_left"] == -0.5
        for group, shapes in layout.items():
            for name, shape in shapes.items():
                assert file[group][name].shape == file[group][f"{name}_err"].shape == shape
                assert np.all(file[group][f"{name}_err"][()] > 0)
        assert file["fan/0001/C_rescaled"][()] == pytest.approx(file["fan/0001/C"][()] * 12 / 0.1)
        assert "C_rescaled" not in file["exact/0000"]
        assert "same beta" in file["exact/0000"].attrs["notes"]


def test_every_figure_that_the_studies_allow_comes_with_its_numbers(job):
    names = {path.stem for path in job.output.glob("figures/*.png")}
    assert names >= {
        *(
            "equation_of_state",
            "isotherms",
            "onsager_collapse",
            "onsager_low_temperature",
            "fan_paths_N12",
        ),
        *(
            "fan_fit_N12",
            "fan_correlations",
            "onsager_uncorrelated",
            "regions_regions",
            "seebeck",
            "conversion",
        ),
        *(
            "onsager_unpinned",
            "fan_profiles",
            "fan_covariance_0000",
            "regions_condensation",
            "rings_green_kubo",
        ),
        *("gradient_sizes", "isolated_closed", "exact_correlations"),
        *("draining_spacetime_0000", "draining_evolution_0000", "draining_census"),
    }
    for name in names:
        assert (job.output / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert rows(job.output / "figures" / f"{name}.csv")
    drawn = [
        row for row in rows(job.output / "figures" / "fan_fit_N12.csv") if row["series"] == "Z_a"
    ]
    assert [float(row["y_err"]) for row in drawn] == list(
        job.results()["fan"].fits["onsager_fit/N12"]["Z_a"].error
    )
    assert "Warning:" not in job.log


def test_tables_and_summary_repeat_the_results(job):
    point, summary = (
        job.results()["gradient"][1],
        json.loads((job.output / "summary.json").read_text()),
    )
    row = rows(job.output / "tables" / "gradient_onsager.csv")[1]
    expected = {"value": point["L"].value[1, 0], "error": point["L"].error[1, 0]}
    assert {"value": float(row["L_ha"]), "error": float(row["L_ha_err"])} == expected
    allowance = {"size_allowance": point["error_budget/size"].value[1, 0]}
    assert summary["studies"]["gradient"]["points"][1]["results"]["L_ha"] == expected | allowance
    profile = [
        float(row["h"])
        for row in rows(job.output / "tables" / "fan_profiles.csv")
        if row["point"] == "0001"
    ]
    assert profile == list(job.results()["fan"][1]["h"].value)
    assert (job.output / "tables" / "mine.csv").exists()


def test_the_tables_end_with_theory(job):
    point = job.results()["fan"][0]
    for table, name in [
        ("currents", "predicted/j_h"),
        ("profiles", "predicted/band/h"),
        ("covariance_cells", "predicted/C_cells"),
    ]:
        found = rows(job.output / "tables" / f"fan_{table}.csv")
        column = [float(row[name]) for row in found if row["point"] == "0000"]
        assert column == point[name].value.ravel().tolist()
        is_theory = [key.startswith("predicted/") for key in found[0]]
        assert is_theory == sorted(is_theory)


def test_report_is_self_contained_and_keeps_user_text_as_text(job):
    html = (job.output / "report.html").read_text()
    assert html.count("<img") == len(list(job.output.glob("figures/*.png")))
    assert all(
        target.startswith(("#", "data:"))
        for target in re.findall(r'(?:src|href)="([^"]{0,20})', html)
    )
    assert "<script" not in html
    assert "&lt;/pre&gt;&lt;script&gt;alert(1)&lt;/script&gt; {{ 7 * 7 }}" in html
    assert "condensed phase" in html.partition('id="results"')[2].partition('id="study-1"')[0]


def test_sections_follow_the_input_and_theory_is_folded_last(job):
    html = (job.output / "report.html").read_text()
    assert re.findall(r'<section id="study-\d+">\n<h2>(\w+)', html) == list(job.results())
    for name, section in zip(job.results(), html.split('<section id="study-')[1:], strict=True):
        figures = re.findall(r'id="figure-(\w+)"', section.partition("</section>")[0])
        assert all(figure.startswith(f"{name}_") for figure in figures)
    folded = re.findall(r'id="figure-(\w+)"', html.partition('<details id="theory">')[2])
    assert {"equation_of_state", "isotherms", "onsager_unpinned"} <= set(folded)
    assert "onsager_collapse" not in folded


def test_legends_name_the_parameters_that_vary(job):
    from matplotlib.figure import Figure as Canvas

    (figure,) = [one for one in all_figures(job.results()) if one.name == "fan_profiles"]
    axes = Canvas().subplots(*figure.grid).ravel()
    figure.draw(panels := [Panel(one, "", []) for one in axes])
    labels = [text.replace("\N{MINUS SIGN}", "-") for text in panels[0].entries()]
    assert labels == ["m left = -0.9", "m left = -0.5", "predicted"]


def test_condensed_states_are_never_named_by_beta():
    points = sweep_of("kind: transient, start: {a: 1, h_tilde: [4, 8]}, times: 1").points
    assert varying_keys([point.attributes() for point in points]) == ["h_tilde_start"]


LOOK = """
const inView = node => node.getBoundingClientRect().bottom <= innerHeight;
const numbers = [...document.querySelectorAll(".number")].filter(inView).map(n => n.innerText);
document.querySelectorAll("details").forEach(node => node.open = true);
const target = link => document.getElementById(decodeURIComponent(link.hash.slice(1)));
return [
    numbers,
    [...document.links].filter(link => !target(link)).map(link => link.href),
    [...document.images].filter(image => !image.naturalWidth).map(image => image.alt),
    document.documentElement.scrollWidth > innerWidth,
];
"""


@pytest.mark.browser
def test_in_a_browser_a_result_is_on_the_first_screen_and_nothing_is_broken(job, tmp_path):
    report, spoilt = job.output / "report.html", tmp_path / "spoilt.html"
    html = report.read_text().replace('id="study-2"', "").replace("base64,iVBOR", "base64,AAAAA", 1)
    spoilt.write_text(html.replace('<h1 id="results"', '<h1 style="height:900px" id="results"'))
    expected = pretty(
        *(part[0, 0] for part in tuple(job.results()["fan"].fits["onsager_fit/N12"]["L"]))
    )
    with browser() as page:
        for screen in ((1280, 720), (360, 640)):
            show(page, report, *screen)
            numbers, *faults = page.execute_script(LOOK)
            assert numbers[0] == f"Laa = {expected}"
            assert faults == [[], [], False]
        show(page, spoilt, 360, 640)
        assert [bool(found) for found in page.execute_script(LOOK)] == [False, True, True, False]


def test_the_prediction_is_drawn_in_every_covariance_figure(job):
    for name in ("fan_correlations", "fan_covariance_0000"):
        series = {row["series"] for row in rows(job.output / "figures" / f"{name}.csv")}
        assert any("predicted" in one for one in series), name

"""The docstrings' examples, the tutorials, and the site."""

import doctest
import inspect
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest
import yaml
from bs4 import BeautifulSoup
from numpydoc.docscrape import NumpyDocString

import c2c_hpc
from c2c_hpc.studies.sweep import parse_sweep

from ..browser import browser, show
from ..harness import LIMIT
from .tutorials import DOCS, PAGES, README, with_fresh_outputs

ESTIMATE = re.compile(r"(-?\d+\.?\d*)\((\d+\.?\d*)\)")


def documented():
    """What the reference lists, in its order."""
    text = (DOCS / "reference.md").read_text()
    for path, members in re.findall(r":: ([\w.]+).*\n(?: +:members: (.*))?", text):
        module, _, name = path.rpartition(".")
        item = getattr(__import__(module, fromlist=[name]), name)
        yield from (item, *(getattr(item, member) for member in re.findall(r"\w+", members)))


def test_every_public_name_describes_its_parameters():
    assert set(c2c_hpc.__all__) <= {item.__name__ for item in documented()}
    for function in filter(inspect.isfunction, documented()):
        sections = NumpyDocString(inspect.getdoc(function))
        listed = [name for one in sections["Parameters"] for name in re.findall(r"\w+", one.name)]
        assert listed == [name for name in inspect.signature(function).parameters if name != "self"]
        assert sections["Returns"]


def test_help_shows_no_private_type_of_numpy():
    for function in filter(inspect.isfunction, documented()):
        assert "numpy._" not in str(inspect.signature(function)), function


class WithAnyCache(doctest.OutputChecker):
    """With a cold kernel cache, a run first says that it compiles."""

    def check_output(self, want, got, optionflags):
        return super().check_output(want, re.sub("^compiling .*\n", "", got), optionflags)


def test_every_public_name_has_an_example_that_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(WithAnyCache(), optionflags=doctest.ELLIPSIS)
    for item in documented():
        names = {"c2c_hpc": c2c_hpc, "np": np}
        example = doctest.DocTestParser().get_doctest(item.__doc__, names, item.__name__, None, 0)
        assert example.examples, item
        assert runner.run(example).failed == 0, item


def numbers(text):
    """[(value, error), estimate]. An error without a point is in units of the last digit."""
    return np.transpose(
        [
            (
                float(value),
                float(error) * 10.0 ** (0 if "." in error else Decimal(value).as_tuple().exponent),
            )
            for value, error in ESTIMATE.findall(text)
        ]
    )


def says_the_same(stored, fresh):
    """Another CPU gives other random numbers."""
    if ESTIMATE.sub("", stored) != ESTIMATE.sub("", fresh):
        return False
    (old, old_error), (new, new_error) = numbers(stored), numbers(fresh)
    return bool((np.abs(new - old) < LIMIT * np.hypot(old_error, new_error)).all())


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_tutorial_gives_its_outputs(page, tmp_path):
    stored = page.read_text()
    fresh = with_fresh_outputs(stored, tmp_path)
    assert says_the_same(stored, fresh), fresh
    assert not says_the_same(ESTIMATE.sub(r"1\g<0>", stored), fresh)
    assert {one.name for one in tmp_path.glob("*.png")} == set(
        re.findall(r"figures/(\w+\.png)", stored)
    )


def test_the_readme_gives_its_outputs(tmp_path):
    stored = README.read_text()
    fresh = with_fresh_outputs(stored, tmp_path)
    assert stored.count("```text") == 2
    assert says_the_same(stored, fresh), fresh
    assert not says_the_same(ESTIMATE.sub(r"1\g<0>", stored), fresh)


def test_the_inputs_that_the_manual_shows_are_valid():
    text = "".join(page.read_text() for page in (README, *DOCS.glob("*.md")))
    inputs = re.findall(r"```yaml\n(\w.*?)```", text, re.DOTALL)  # fragments are indented
    assert len(inputs) >= 5
    assert all(parse_sweep(one, README).points for one in inputs)


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_guides_job_gives_what_the_guide_publishes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    guide = (DOCS / "guide.md").read_text()
    job, targets = blocks(guide, "yaml")
    assert parse_sweep(job.replace("    sweeps: 1e5\n", targets, 1), README).points
    Path("mine.yaml").write_text(job.replace("1e5", "512"))
    c2c_hpc.run("mine.yaml", figures=False)
    with_fresh_outputs(guide, tmp_path)
    assert Path("profiles.pdf").is_file()


@pytest.mark.parametrize(
    ("heading", "has_acted"),
    [
        ("An end that exchanges only heat", lambda point: point["j_a_right"].value == 0),
        ("Your own rule", lambda point: point["j_a_right"].value > 0),
        ("Ends that take turns", lambda point: len(point["phase/a"].value) == 3),
        ("Site rates", lambda point: point["site_rates"].value[-1] == 0.2),
        ("Single precision", lambda point: point.attrs["precision"] == "single"),
    ],
)
def test_the_example_of_a_key_runs(heading, has_acted, tmp_path):
    """Each example changes one key of a short chain between equal reservoirs."""
    section = (DOCS / "input.md").read_text().split(f"# {heading}\n")[1].split("\n##")[0]
    (example,) = blocks(section, "yaml")
    study = {"kind": "ness", "N": 8, "seeds": 2, "sweeps": 300}
    study |= {end: {"a": 1, "h": 1.5} for end in ("left", "right")} | yaml.safe_load(example)
    (tmp_path / "my_functions.py").write_text("".join(blocks(section, "python")))
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump({"studies": {"mine": study}}))
    (point,) = c2c_hpc.run(tmp_path / "mine.yaml", tmp_path / "results", figures=False)["mine"]
    assert has_acted(point)


@pytest.mark.slow
@pytest.mark.parametrize("example", blocks((DOCS / "rare_events.md").read_text(), "yaml"), ids=len)
def test_an_example_of_rare_events_meets_its_target_without_a_warning(example, tmp_path):
    (study,) = c2c_hpc.run(yaml.safe_load(example), tmp_path, figures=False).values()
    assert all(point.attrs["target_met"] and not point.attrs["warnings"] for point in study)


@pytest.fixture(scope="module")
def site(request, tmp_path_factory):
    if built := request.config.getoption("--site"):
        return Path(built).absolute()
    folder = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-m", "sphinx", "-qW", DOCS, folder], check=True)
    return folder


def test_the_site_builds_with_its_links_whole_and_needs_no_network(site):
    pages = {path: BeautifulSoup(path.read_text(), "html.parser") for path in site.rglob("*.html")}
    assert len(pages) > len(list(DOCS.glob("*.md")))
    for path, page in pages.items():
        for tag in page.select("a[href], link[href], [src]"):
            _, host, target, _, fragment = urlsplit(tag.get("href") or tag["src"])
            if host:
                assert tag.name == "a", (path, host)
                continue
            found = (path.parent / unquote(target)).resolve() if target else path
            assert found.is_file(), (path, target)
            assert not fragment or pages[found].find(id=fragment), (path, target, fragment)


@pytest.mark.browser
def test_a_browser_shows_its_equations_and_pictures_on_a_phone(site):
    with browser() as page:
        for name in ("model", "methods", "tutorials/quench"):
            show(page, site / f"{name}.html", 390, 800)
            sizes = "return [...document.querySelectorAll('{}')].map(one => one.{})"
            for found in (
                sizes.format(".equation svg", "getBBox().width"),
                sizes.format("article img", "naturalWidth"),
            ):
                assert min(page.execute_script(found)) > 0
            assert "$" not in page.execute_script("return document.body.innerText")
            assert page.execute_script("return document.documentElement.scrollWidth") <= 390

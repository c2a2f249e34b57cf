"""`Chains` and estimates as releases pickled them. They must never be regenerated.

In each folder, numbers.npz has what that release gave for them.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

from c2c_hpc import InputError

DATA = Path(__file__).parents[1] / "data"
STORED, NEWER = DATA / "pickles_1_3_0", DATA / "pickles_1_4_0"


def loaded(name, folder=STORED):
    return pickle.loads((folder / f"{name}.pickle").read_bytes())


@pytest.fixture(scope="module")
def numbers():
    with np.load(STORED / "numbers.npz") as file:
        return dict(file)


@pytest.mark.parametrize("name", ["reservoirs", "rate", "ring"])
def test_chains_open_whole_and_go_on_as_the_same_markov_chain(name, numbers):
    chains = loaded("chains")[name]
    for attribute in ("time", "masses", "carried"):
        assert np.array_equal(getattr(chains, attribute), numbers[f"{name}/{attribute}"])
    chains.take(np.arange(len(chains.masses)))
    chains.advance(1)
    # Another CPU may round the angles otherwise.
    assert chains.masses == pytest.approx(numbers[f"{name}/after_a_sweep"], rel=1e-3, abs=1e-3)


def test_chains_keep_their_ends_and_their_warnings():
    chains = loaded("chains")
    assert (chains["rate"].left["cutoff"], chains["rate"].right) == (20, "sink")
    chains["rate"].right = "wall"
    with pytest.warns(UserWarning, match="only 2 seeds|noise of its 2 rows"):
        assert len(chains["ring"].mean(chains["ring"].masses).warnings) == 2


def test_estimates_open_whole_and_still_know_their_correlations(numbers):
    found, chains = loaded("estimates"), loaded("chains")["reservoirs"]
    for name, estimate in found.items():
        assert np.array_equal(tuple(estimate), numbers[f"estimates/{name}"])
    assert tuple(found["ratio"] * found["j_a"]) == pytest.approx(numbers["product"])
    assert tuple(np.sum(found["stack"]) - found["j_a"]) == pytest.approx(numbers["sum"])
    assert (found["mean"] - chains.mean(chains.masses)).error.max() < 1e-12
    with pytest.raises(InputError, match="no resamples"):
        np.sum(found["no_resamples"])


@pytest.mark.parametrize("name", ["cycle", "rule", "single"])
def test_chains_of_1_4_0_open_whole_and_go_on(name, monkeypatch):
    monkeypatch.syspath_prepend(DATA / "format_5")  # the module of the rule
    monkeypatch.delitem(sys.modules, "functions", raising=False)
    chains = loaded("chains", NEWER)[name]
    with np.load(NEWER / "numbers.npz") as numbers:
        for attribute in ("time", "masses", "carried"):
            assert np.array_equal(getattr(chains, attribute), numbers[f"{name}/{attribute}"])
        chains.advance(1)
        assert chains.masses == pytest.approx(numbers[f"{name}/after_a_sweep"], rel=1e-2, abs=1e-2)


def test_estimates_of_1_4_0_still_know_their_correlations():
    found = loaded("estimates", NEWER)
    with np.load(NEWER / "numbers.npz") as numbers:
        for name, estimate in found.items():
            assert np.array_equal(tuple(estimate), numbers[f"estimates/{name}"])
        residual = found["stack"].at[0] - found["parameters"].at[0]
        assert tuple(residual) == pytest.approx(numbers["residual"])

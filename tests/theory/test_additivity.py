"""The additivity principle, against an independent solution and its exact properties."""

import numpy as np
import pytest

from c2c_hpc import onsager_matrix
from c2c_hpc.theory.additivity import Tilt, best_profile
from c2c_hpc.theory.hydrodynamics import Medium, path_through
from c2c_hpc.theory.state import State

from ..harness import reference

LEFT, RIGHT = State.from_potentials(2, 2), State.from_potentials(0.3, -0.3)
DRIVE = np.array([-2.3, 1.7])


def solved(tilt, left=LEFT, right=RIGHT):
    best = best_profile(left, right, Tilt(*map(float, tilt)), "pinned")
    assert best.converged
    return best


def test_it_is_the_references_theory():
    for row in reference("generating_function"):
        scgf = solved((row["tilt_a"], row["tilt_h"])).scgf / (row["N"] + 5)
        assert scgf == pytest.approx(row["theory"], abs=5e-6)


def test_without_a_tilt_it_is_the_steady_state():
    best, path = solved((0, 0)), path_through(LEFT, RIGHT, Medium("pinned", None))
    assert best.scgf == pytest.approx(0, abs=1e-6)
    assert best.currents == pytest.approx([path.j_a, path.j_h], rel=1e-3)


def test_its_currents_are_the_gradient_and_its_tilts_add_up():
    tilt, step = np.array([0.5, 0.1]), np.array([0.01, -0.02])
    rise = solved(tilt + step).scgf - solved(tilt - step).scgf
    assert rise / 2 == pytest.approx(solved(tilt).currents @ step, rel=5e-3)
    assert solved(tilt).tilt_so_far[-1] == pytest.approx(tilt)
    assert solved(DRIVE - tilt).scgf == pytest.approx(solved(tilt).scgf, abs=1e-7)


@pytest.mark.parametrize("a", [1e-4, 1, 1e4])
def test_in_equilibrium_its_curvature_is_twice_L(a):
    state, tilt = State.from_densities(a, 1.4), 1e-3 * np.array([1 / a, -0.2 / a**2])
    expected = tilt @ onsager_matrix(a, 1.4) @ tilt
    assert solved(tilt, state, state).scgf == pytest.approx(expected, rel=1e-3)


def test_it_says_when_its_profile_reaches_the_critical_line():
    assert solved((0, -0.29)).reaches_critical_line
    assert not solved((3, 0)).reaches_critical_line

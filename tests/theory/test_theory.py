import numpy as np
import pytest
from scipy import stats

from c2c_hpc import exact_unpinned, onsager_matrix, potentials, susceptibility
from c2c_hpc.theory import transport
from c2c_hpc.theory.basis import local_susceptibility
from c2c_hpc.theory.onsager import COMPONENTS, local_onsager, slowest_diffusion
from c2c_hpc.theory.table import read_table
from c2c_hpc.theory.uncorrelated import uncorrelated_model

from ..harness import agrees, reference, reference_onsager

COLD, CRITICAL = {"beta": 2, "m": 1}, {"beta": 0, "m": -1}


def test_exact_unpinned_chain_matches_independent_values():
    exact = exact_unpinned(COLD, CRITICAL, 10)
    assert (exact.j_a, exact.j_h) == pytest.approx((-0.0629818566, -0.2064378592), abs=1e-10)
    assert (exact.C[0, 1], exact.C[4, 5]) == pytest.approx((-0.00243189, -0.00344706), abs=1e-8)


@pytest.mark.parametrize(("N", "extra"), [(3, 5), (4, 6), (320, 4 + np.sqrt(3))])
def test_exact_unpinned_contact_length(N, extra):
    exact = exact_unpinned({"a": 2, "h": 5}, CRITICAL, N)
    assert (exact.j_a, exact.j_h) == pytest.approx((2 / (N + extra), 6 / (N + extra)))
    assert np.diag(exact.C) == pytest.approx(exact.h - exact.a**2)


def test_exact_unpinned_equilibrium_has_no_correlations():
    assert exact_unpinned(CRITICAL, CRITICAL, 12).C == pytest.approx(np.eye(12), abs=1e-12)


@pytest.mark.parametrize("h_tilde", [1.0001, 1.3, 1.9, 2])
def test_quadrature_gives_twice_chi_without_pinning(h_tilde):
    assert uncorrelated_model(h_tilde, False)[0] == pytest.approx(
        2 * local_susceptibility(h_tilde), abs=1e-9
    )
    assert local_onsager(h_tilde, "uncorrelated") == pytest.approx(
        uncorrelated_model(h_tilde, True)[0], abs=2e-4
    )


def test_three_arc_fraction_at_the_critical_point():
    assert uncorrelated_model(2.0, True)[1] == pytest.approx(1 - np.pi / (3 * np.sqrt(3)))


@pytest.mark.parametrize(
    "row", reference("onsager"), ids=lambda row: f"{row['method']}-{row['h_tilde']}"
)
def test_table_and_quadrature_match_the_reference(row):
    L = onsager_matrix(
        1, row["h_tilde"], "pinned" if row["method"] == "green_kubo" else "uncorrelated"
    )
    theirs = reference_onsager(row["method"], row["h_tilde"])
    assert agrees(theirs, L)
    assert not agrees(theirs, 1.02 * L)


def test_table_is_precise_and_its_interpolant_fits():
    table = read_table()
    assert len(table.h_tilde) >= 16
    assert table.h_tilde.min() < 1.05
    assert table.h_tilde.max() == 2
    assert (table.L_error / table.L).max() <= 0.001

    def p_value(model):
        curve = np.array([local_onsager(table.h_tilde, model)[(..., *at)] for at in COMPONENTS])
        return stats.chi2.sf(
            (((curve - table.local) / table.local_error) ** 2).sum(), table.local.size
        )

    assert p_value("pinned") > 1e-3
    assert p_value("uncorrelated") < 1e-3


def test_cold_limit_and_bounds():
    for model in (onsager_matrix, transport.low_temperature_onsager):
        assert model(3, 1.01) == pytest.approx(transport.gaussian_onsager(3, 1.01), rel=1e-4)
    h_tilde = np.linspace(1.1, 2, 50)
    gap = onsager_matrix(1, h_tilde, "uncorrelated") - onsager_matrix(1, h_tilde)
    assert np.diagonal(gap, 0, 1, 2).min() > 0
    assert slowest_diffusion(1.001, "pinned") == pytest.approx(2, rel=1e-3)
    assert slowest_diffusion(2, "pinned") == pytest.approx(0.215, rel=0.02)


def test_scaling_laws():
    beta, m = potentials(2.5, 1.7 * 2.5**2)
    assert onsager_matrix(2.5, 1.7, "unpinned") == pytest.approx(2 * susceptibility(beta, m))
    assert transport.rescale_mass(2 * susceptibility(beta, m), abs(m)) == pytest.approx(
        2 * susceptibility(beta / m**2, np.sign(m))
    )


def test_conversion_quantities():
    L = np.array([[2.0, 3], [3, 7]])
    ZT = (3 - 0.4 / 0.5 * 2) ** 2 / 5
    expected = {
        "seebeck": 0.35,
        "ZT": ZT,
        "efficiency": (np.sqrt(ZT + 1) - 1) / (np.sqrt(ZT + 1) + 1),
        "det_L": 5,
    }
    assert transport.derived_quantities(L, 0.5, 0.4) == pytest.approx(expected)
    assert transport.derived_quantities(L, 0.0, -2) == {
        "seebeck": 2,
        "ZT": np.inf,
        "efficiency": 1,
        "det_L": 5,
    }


def test_tangent_path_constants():
    L = reference_onsager("green_kubo", 2.0)[0]
    assert (transport.tangent_flux_ratio(L), transport.tangent_curvature(L)) == pytest.approx(
        (0.347, 0.597), abs=1e-3
    )


def test_entropy_production_is_currents_times_forces_and_bounds_the_joule_part():
    L, forces = np.array([[2.0, 3], [3, 7]]), np.array([0.3, -0.2])
    j_a, j_h = L @ forces
    assert transport.entropy_production(L, j_a, j_h) == pytest.approx(forces @ L @ forces)
    assert 0.5 * transport.joule_heating(L, 0.5, 1.0) == pytest.approx(
        transport.entropy_production(L, 1.0, 1.5)
    )

"""`predict` and `exact_unpinned`, which solve for a steady state without simulating."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .analysis.covariance import (
    BLOCKS,
    blocks_of,
    cell_average,
    rescaled,
    rescaling,
    with_cell_averages,
)
from .config import limits
from .config.plain import plain
from .config.states import read_states
from .config.values import BadValue, choice, flag, flag_or, whole_number
from .errors import InputError
from .theory.basis import congruence, from_local, local_susceptibility
from .theory.condensing_boundary import region
from .theory.equation_of_state import potentials
from .theory.finite_chain import condensed_span, predicted_band, steady_path
from .theory.hydrodynamics import why_unsolved
from .theory.onsager import known_h_tilde
from .theory.state import State
from .theory.unpinned import UnpinnedSolution, solve_unpinned

if TYPE_CHECKING:
    from .theory.condensed_limit import CondensedLimit

T = TypeVar("T")

_LARGEST_EXACT_COVARIANCE = 1024
_LARGEST_PREDICTED_COVARIANCE = 16384
_LARGEST_BAND, _SITES_FOR_CELLS = 2048, 1000
# Local equilibrium needs a small change from site to site, in units of the thermal spread.
_STEEPEST_GRADIENT = 0.05
# The shortest chain on which the theory of the contacts was fitted.
_SHORTEST_CALIBRATED_CHAIN = 14
_COVARIANCE_CAVEATS = {
    "unpinned": "C is not valid within about five sites of an end.",
    "pinned": "C is the leading order in 1/N, and lacks the contacts' own correlations. So its "
    "band is wide within fifteen sites of an end, and may be too narrow on fewer than 40 sites.",
}


class PredictedCovariance:
    """The covariance of the sites by theory, for a steady state that does not condense.

    A block is one of the matrices C, C_ah and C_hh, and its band is the theory's uncertainty.
    Nothing of size N x N is made until a whole block is read.
    """

    def __init__(self, left: State, right: State, n_sites: int, dynamics: str) -> None:
        from .theory.long_range import long_range_covariance

        self._n_sites, self._path = n_sites, steady_path(left, right, dynamics, n_sites)
        self._long_range = long_range_covariance(left, right, dynamics, n_sites)
        self.rescaling = rescaling(n_sites, left.beta, right.beta)

    def _positions(self, most_sites: int) -> np.ndarray:
        return np.linspace(0, 1, min(self._n_sites, most_sites))

    def _all_positions(self) -> np.ndarray:
        if self._n_sites > _LARGEST_PREDICTED_COVARIANCE:
            raise InputError(
                f"N: the whole C needs N <= {_LARGEST_PREDICTED_COVARIANCE}. Use C_cells."
            )
        return self._positions(self._n_sites)

    def off_diagonal(self, most_sites: int, name: str = "C") -> np.ndarray:
        """The covariance `name` that the current causes, without each site's own variance.

        It is evaluated on at most `most_sites` sites, which are spread along the chain.
        """
        return self._long_range.at(self._positions(most_sites), BLOCKS[name])

    def off_diagonal_band(self, most_sites: int, name: str = "C") -> np.ndarray:
        return self._long_range.band(self._positions(most_sites), BLOCKS[name])

    def _on_site(self, a: np.ndarray, h: np.ndarray, name: str) -> np.ndarray:
        """The diagonal of the covariance `name` in local equilibrium. For C this is exact."""
        if name == "C":
            return h - a * a
        h_tilde = known_h_tilde(np.stack([a, h], axis=-1))
        chi = congruence(from_local(a, h_tilde), local_susceptibility(h_tilde))
        return np.asarray(chi[(..., *BLOCKS[name])])

    def block(self, name: str) -> np.ndarray:
        matrix = self._long_range.at(self._all_positions(), BLOCKS[name])
        a, h = self._path.on_sites(self._n_sites)
        np.fill_diagonal(matrix, self._on_site(a, h, name))
        return matrix

    def block_band(self, name: str, of_profiles: Mapping[str, np.ndarray]) -> np.ndarray:
        """The theory's uncertainty in each entry of the covariance matrix `name`.

        On the diagonal it includes the effect of `of_profiles`, the uncertainty of the profiles.
        """
        matrix = self._long_range.band(self._all_positions(), BLOCKS[name])
        a, h = self._path.on_sites(self._n_sites)
        here, denser = self._on_site(a, h, name), a + of_profiles["a"]
        moved = [(denser, h * (denser / a) ** 2), (a, h - a * a * of_profiles["h_tilde"])]
        shifts = [self._on_site(mass, energy, name) - here for mass, energy in moved]
        np.fill_diagonal(matrix, np.linalg.norm([np.diagonal(matrix), *shifts], axis=0))
        return matrix

    def datasets(self, names: Iterable[str]) -> dict[str, np.ndarray]:
        """The predicted covariance matrices `names`, under the same dataset names as measured ones.

        Each also comes averaged over cells, which are tenths of the chain. Where `rescaling` is
        set, there are also copies rescaled by it, which let chains of different N be compared.
        """
        found = with_cell_averages({name: self.block(name) for name in names})
        return found | (rescaled(found, self.rescaling) if self.rescaling else {})

    def band_datasets(
        self, names: Iterable[str], of_profiles: Mapping[str, np.ndarray]
    ) -> dict[str, np.ndarray]:
        """The theory's uncertainty in each of the arrays that `datasets` returns.

        Within a cell the theory errs in one direction, so the uncertainties are simply averaged.
        """
        found = with_cell_averages({name: self.block_band(name, of_profiles) for name in names})
        return found | (rescaled(found, abs(self.rescaling)) if self.rescaling else {})


@dataclass(frozen=True)
class Prediction:
    """A steady state by theory, from `predict`.

    Attributes
    ----------
    a, h, beta, m : ndarray, shape (N,)
        The profiles.
    j_a, j_h : float
        The currents per sweep, positive to the right.
    band : dict or None
        How far each of those, `h_tilde` and `current_noise` may be off, as two standard errors.
        With `correlations` it also has `C_cells`, and up to N = 2048 `C`; with "all" the other two
        blocks too. It is None where the theory stops, and without pinning, where the profiles are
        exact.
    condenses : bool
        Whether the path crosses the critical line.
    condensed_sites : tuple or None
        The first and the last site beyond that line.
    region : str
        The paper's region of the right reservoir: "R_b" if the path condenses, else "R_a" or "R_c".
    limit : object or None
        For a pinned path that condenses, where the peaks take it at long times. It has the fields
        of the datasets `predicted/limit/`. The other attributes are of a chain without peaks.
    caveats : list of str
        Where this prediction fails.
    current_noise : ndarray of shape (2, 2), or None
        The covariance of the carried mass and energy, over the time. It is None if a pinned path
        condenses.
    current_noise_band : ndarray of shape (2, 2), or None
        The band of the noise. It is there also without pinning, since the noise is never exact.
    C, C_ah, C_hh : ndarray of shape (N, N), or None
        With `correlations`, the covariances of c_i with c_j, of c_i with c_j^2 and of c_i^2 with
        c_j^2, on a homogeneous path and up to N = 16 384.
    C_cells, C_ah_cells, C_hh_cells : ndarray of shape (10, 10), or None
        Their averages over cells, without the variances, at any N.

    Examples
    --------
    >>> path = c2c_hpc.predict({"a": 1, "h_tilde": 1.8}, {"a": 3, "h_tilde": 1.8})
    >>> path.condenses, path.band
    (True, None)
    """

    a: np.ndarray
    h: np.ndarray
    beta: np.ndarray
    m: np.ndarray
    j_a: float
    j_h: float
    condenses: bool
    condensed_sites: tuple[int, int] | None
    region: str
    caveats: list[str]
    limit: "CondensedLimit | None" = None
    _covariance: PredictedCovariance | None = field(default=None, repr=False)
    band: dict[str, np.ndarray] | None = field(default=None, repr=False)
    current_noise: np.ndarray | None = field(default=None, repr=False)
    current_noise_band: np.ndarray | None = field(default=None, repr=False)

    def _block(self, name: str) -> np.ndarray | None:
        return None if self._covariance is None else self._covariance.block(name)

    def _cells(self, name: str) -> np.ndarray | None:
        if self._covariance is None:
            return None
        return cell_average(self._covariance.off_diagonal(_SITES_FOR_CELLS, name))

    C = cached_property(lambda self: self._block("C"))
    C_ah = cached_property(lambda self: self._block("C_ah"))
    C_hh = cached_property(lambda self: self._block("C_hh"))
    C_cells = property(lambda self: self._cells("C"))
    C_ah_cells = property(lambda self: self._cells("C_ah"))
    C_hh_cells = property(lambda self: self._cells("C_hh"))

    def sampled_C(self, most_sites: int) -> np.ndarray | None:
        """The long-range part of C, on at most `most_sites` evenly spaced sites, or None."""
        return None if self._covariance is None else self._covariance.off_diagonal(most_sites)

    def sampled_C_band(self, most_sites: int) -> np.ndarray | None:
        """The theory's uncertainty in `sampled_C`, or None if that is not known."""
        if self._covariance is None or self.band is None:
            return None
        return self._covariance.off_diagonal_band(most_sites)


def _argument(name: str, read: Callable[[Any], T], value: Any) -> T:
    try:
        return read(plain(value, name))
    except BadValue as error:
        raise InputError(f"{name}: {error}") from None


def _one_state(entry: Any) -> State:
    states = read_states(entry)
    if len(states) > 1:
        raise BadValue("give one state, not several.")
    return states[0]


def read_chain(left: Any, right: Any, N: Any, dynamics: Any) -> tuple[State, State, int, str]:
    return (
        _argument("left", _one_state, left),
        _argument("right", _one_state, right),
        _argument("N", whole_number(3, limits.SITES), N),
        _argument("dynamics", choice("pinned", "unpinned"), dynamics),
    )


def _caveats(
    a: np.ndarray, h: np.ndarray, condensed: tuple[int, int] | None, has_band: bool
) -> list[str]:
    """Sentences that say where the prediction for a pinned chain may fail.

    An unpinned chain needs none, because its equations hold at any drive.
    """
    caveats = []
    if condensed:
        caveats.append(
            f"Sites {condensed[0]} to {condensed[1]} lie beyond the critical line, where there is "
            "no Onsager matrix and pinned peaks may grow without end. The verdict holds, but the "
            "profiles there are not valid, and the currents and the rest are only a guide, with "
            "no band."
        )
    elif not has_band:
        caveats.append(
            "The drive is too steep for the theory of a finite chain, or so steep that a longer "
            "chain condenses. That theory is left out: the numbers are only a guide, with no band."
        )
    variance = h - a * a
    steepness = np.maximum(
        np.abs(np.diff(a)) / np.sqrt(variance[1:]), np.abs(np.diff(np.log(variance))) / 2
    )
    if steepness.max() > _STEEPEST_GRADIENT:
        caveats.append(
            f"The profile is steep near site {steepness.argmax() + 1}, so local equilibrium may "
            "fail there, and the band be too narrow. A longer chain mends this."
        )
    if len(a) < _SHORTEST_CALIBRATED_CHAIN:
        caveats.append(
            "The chain is very short: the layers at its two ends overlap, so the band may be too "
            "narrow."
        )
    return caveats


def predict_between(
    left: State, right: State, n_sites: int, dynamics: str, correlations: bool | str = False
) -> Prediction:
    from .theory.noise_prediction import predicted_noise

    path = steady_path(left, right, dynamics, n_sites)
    a, h = path.on_sites(n_sites)
    span = condensed_span(left, right, dynamics, n_sites)
    sites = (
        (round(1 + span[0] * (n_sites - 1)), round(1 + span[1] * (n_sites - 1))) if span else None
    )
    band = predicted_band(left, right, dynamics, n_sites)
    if path.converged:
        caveats = _caveats(a, h, sites, band is not None) if dynamics == "pinned" else []
    else:
        caveats = [f"{why_unsolved(left, right)} Do not rely on these numbers."]
    covariance = limit = None
    if span and dynamics == "pinned":
        from .theory.condensed_limit import condensed_limit

        limit = condensed_limit(left, right, n_sites)
    if correlations and span:
        caveats.append("There is no C, because the theory needs a homogeneous path.")
    elif correlations and path.converged:
        covariance = PredictedCovariance(left, right, n_sites, dynamics)
        caveats.append(_COVARIANCE_CAVEATS[dynamics])
    if covariance and band:
        for name in blocks_of(correlations):
            band[f"{name}_cells"] = cell_average(
                covariance.off_diagonal_band(_SITES_FOR_CELLS, name)
            )
            if n_sites <= _LARGEST_BAND:
                band[name] = covariance.block_band(name, band)
    noise, noise_band = predicted_noise(left, right, dynamics, n_sites) or (None, None)
    if band and noise_band is not None:
        band["current_noise"] = noise_band
    elif noise is not None and noise_band is None and dynamics != "pinned":
        caveats.append("The path crosses the critical line, so its noise is only a guide.")
    side = region(left, right, dynamics, bool(span))
    return Prediction(
        a,
        h,
        *potentials(a, h),
        path.j_a,
        path.j_h,
        bool(span),
        sites,
        side,
        caveats,
        limit,
        covariance,
        band,
        noise,
        noise_band,
    )


def predict(
    left: Mapping[str, float],
    right: Mapping[str, float],
    N: int = 160,
    dynamics: str = "pinned",
    correlations: bool | str = False,
) -> Prediction:
    """Solve for the steady state between two reservoirs, from the table of L.

    Parameters
    ----------
    left, right : dict
        States as in the input file, such as {"beta": 0.1, "m": -1} or {"a": 1, "h": 2}.
    N : int
        The number of sites.
    dynamics : {"pinned", "unpinned"}
        Without pinning the profiles and currents are exact.
    correlations : bool or "all"
        Also predict the covariances, from fluctuating hydrodynamics. With "all" the band covers
        those of the energies too.

    Returns
    -------
    Prediction

    Examples
    --------
    >>> path = c2c_hpc.predict({"beta": 0.1, "m": -1}, {"beta": 0, "m": -1}, N=50)
    >>> print(path.a.shape, round(path.j_a, 4))
    (50,) -0.0019
    """
    return predict_between(
        *read_chain(left, right, N, dynamics),
        _argument("correlations", flag_or("all"), correlations),
    )


def exact_unpinned(
    left: Mapping[str, float], right: Mapping[str, float], N: int, correlations: bool = True
) -> UnpinnedSolution:
    """Solve the unpinned chain exactly.

    Parameters
    ----------
    left, right : dict
        States as in the input file.
    N : int
        The number of sites.
    correlations : bool
        Also solve for the covariance, which needs N <= 1024.

    Returns
    -------
    object
        With the profiles `a` and `h` of shape (N,), the currents `j_a` and `j_h`, and `C` of shape
        (N, N) or None.

    Examples
    --------
    >>> exact = c2c_hpc.exact_unpinned({"a": 1, "h": 1.5}, {"a": 2, "h": 6}, N=3)
    >>> print(exact.a, round(exact.j_a, 6))
    [1.25 1.5  1.75] -0.25
    """
    left_state, right_state, n_sites, _ = read_chain(left, right, N, "unpinned")
    if isinstance(correlations, str):
        correlations = _argument("correlations", flag, correlations)
    if correlations and n_sites > _LARGEST_EXACT_COVARIANCE:
        raise InputError(f"N: C needs N <= {_LARGEST_EXACT_COVARIANCE}. Pass correlations=False.")
    return solve_unpinned(n_sites, left_state, right_state, correlations)

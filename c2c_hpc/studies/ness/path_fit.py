"""`onsager_fit`: fit L at one state from many driven chains, as the paper does.

All the chains have a reservoir in that state, so their paths through the phase diagram meet there.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...analysis.findings import Findings
from ...analysis.resampling import Arrays, Resampled, combine
from ...analysis.response import many_path_fit
from ...chains.ends import End
from ...config.values import BadValue
from ...diagnostics.fitted_points import CONDENSED_PATHS, WARNED_PATHS, strong_drive_doubts
from ...dimensions import MATRIX
from ...expectations.which_theory import Theory
from ...points.biases import biases, extrapolate, widen
from ...points.driven_chain import DrivenChain
from ...theory.basis import congruence, from_local
from ...theory.onsager import onsager_matrix
from ...theory.state import State
from ...theory.transport import derived_quantities, tangent_curvature, tangent_flux_ratio

_FITTED = ("a", "h", "j_a", "j_h")


def _spans_plane(ends: list[State], target: State) -> bool:
    """Whether `ends` lie in two independent directions from `target`, in (a, h) and (beta, m)."""
    for first, second in (("a", "h"), ("beta", "m")):
        drives = np.array(
            [[vars(end)[key] - vars(target)[key] for key in (first, second)] for end in ends]
        )
        scale = np.abs(drives).max(axis=0, initial=0)
        if not scale.all() or np.linalg.matrix_rank(drives / scale, tol=1e-6) < 2:
            return False
    return True


def check_fan(left_ends: list[End], right_ends: list[End]) -> None:
    left, right = (
        [end.plain_state for end in ends if end.plain_state] for ends in (left_ends, right_ends)
    )
    if len(left + right) < len(left_ends + right_ends):
        raise BadValue(
            "the fit follows the path between two different equilibrium states, so both ends must "
            "be reservoirs without a cutoff. Give such states, or remove this key.",
            "onsager_fit",
        )
    shared, ends = (right, left) if len(right) == 1 else (left, right)
    if len(shared) > 1 or not _spans_plane(ends, shared[0]):
        raise BadValue(
            "the fit needs one state on one side, and on the other at least two that differ from "
            "it in different directions. Add such states, or remove this key.",
            "onsager_fit",
        )


class FittedPath(NamedTuple):
    number: int
    chain: DrivenChain
    result: Findings

    def far_end(self, target: State) -> State:
        left, right = self.chain.reservoirs
        return right if left == target else left

    def is_homogeneous(self) -> bool:
        predicted = Theory(self.chain.setup).guide_path()
        return not (predicted and predicted.condensed_span)


def _choose(paths: list[FittedPath], target: State, result: Findings) -> list[FittedPath]:
    """Choose the paths to fit: those that are predicted not to condense, if they are enough.

    The prediction decides, because a choice by the noisy profiles would bias the fit.
    """
    used = [path for path in paths if path.is_homogeneous()]
    if not _spans_plane([path.far_end(target) for path in used] or [target], target):
        used = paths
        result.doubts.append(CONDENSED_PATHS)
    elif len(used) < len(paths):
        result.notes.append(
            f"{len(paths) - len(used)} of the paths enter the condensed phase and are left out."
        )
    if any(doubt.datasets(_FITTED) for path in used for doubt in path.result.doubts):
        result.doubts.append(WARNED_PATHS)
    return used


def _quantities(L: np.ndarray, target: State) -> Arrays:
    return {
        "L": L,
        "L_ah_minus_L_ha": L[..., 0, 1] - L[..., 1, 0],
        "rho": tangent_flux_ratio(L),
        "g": tangent_curvature(L),
        **derived_quantities(L, target.beta, target.m),
    }


def _notes(target: State) -> list[str]:
    note = "rho and g describe tangent paths only if the shared state has beta = 0."
    return [note] if target.beta > 0 else []


def fit(paths: list[FittedPath], target: State) -> Findings:
    n_sites, dynamics = paths[0].chain.setup.N, paths[0].chain.setup.dynamics
    result = Findings(attributes={"N": n_sites, "dynamics": dynamics} | target.attributes())
    used = _choose(paths, target, result)

    def statistic(moments: np.ndarray) -> Arrays:
        fitted = many_path_fit(moments, target, dynamics)
        return fitted | _quantities(fitted["L"], target)

    result.add_axis("points", "point", [path.number for path in used])
    carried = [path.result.carry for path in used if path.result.carry]
    result.add_resampled(combine(carried, statistic), ("point",), {"L": MATRIX})

    result.attributes["measured_sweeps"] = sum(p.result.attributes["measured_sweeps"] for p in used)
    result.carry = Resampled(result.datasets["L"], result.deviations["L"])

    def estimator(moments: np.ndarray) -> np.ndarray:
        return congruence(np.linalg.inv(basis), many_path_fit(moments, target, dynamics)["L"])

    known = onsager_matrix(target.a, target.h_tilde, dynamics)
    basis = from_local(target.a, target.h_tilde)
    local = biases([path.chain for path in used], target, estimator)
    found = {source: congruence(basis, bias) for source, bias in local.items()}
    widen(result, "L", found, partial(_quantities, target=target))
    result.doubts += strong_drive_doubts(found["drive"] / known)
    result.notes += _notes(target)
    return result


def infinite_size(fits: list[Findings], target: State) -> Findings:
    result = extrapolate(fits, "L", partial(_quantities, target=target))
    result.attributes |= {"dynamics": fits[0].attributes["dynamics"]} | target.attributes()
    result.add_axis("sizes", "size", [one.attributes["N"] for one in fits])
    result.notes += _notes(target)
    return result

"""Refuse ends between which a chain has no steady state."""

from ..chains.cycles import Cycle, common_period, turn_count
from ..chains.ends import End
from ..config import limits
from ..config.values import BadValue
from .study import Study


def _refuse_unbalanced_mass(left: End, right: End) -> None:
    """Raise BadValue unless the ends let mass both in and out, as a steady state needs."""
    gives, takes = map(any, zip(left.mass_flow, right.mass_flow, strict=True))
    if gives and takes:
        return
    if gives:
        problem = "no mass leaves, so it grows for ever. Follow that"
    elif takes:
        problem = "no mass comes in, so the steady state is an empty chain. Follow the draining"
    else:
        problem = (
            "no mass passes, so the steady state would depend on each chain's start. Make one end "
            "a reservoir, or choose the start and follow it"
        )
    first, second = (end.name + " end" * (end.name == "heat") for end in (left, right))
    raise BadValue(f"between a {first} and a {second} {problem} with `kind: transient`.", "right")


def _check_cycles(left: End, right: End, n_sites: int, sweeps: int) -> None:
    """Refuse cycles that run only `once`, or whose period is too long or has too many turns."""
    cycles = {key: end for key, end in (("left", left), ("right", right)) if isinstance(end, Cycle)}
    for key, cycle in cycles.items():
        if cycle.once:
            raise BadValue(
                "with `once` the last end stays, so the steady state is that of the last end "
                "alone. Give that end, or follow the change with `kind: transient`.",
                key,
            )
    period, turns = common_period(left, right), turn_count(left, right)
    most_turns = min(limits.TURNS, limits.TURNS_BY_SITES // n_sites)
    if not cycles or (period <= sweeps and turns <= most_turns):
        return
    problem = f"a period has {period:_} sweeps, but the run has only {sweeps:_}. Allow more sweeps"
    if turns > most_turns:
        problem = (
            f"a period has {turns:_} turns, but N = {n_sites} allows {most_turns:_}. Use fewer"
        )
    if period > max(left.period, right.period):
        problem = (
            f"the cycles of {left.period:_} and {right.period:_} sweeps have no common period that "
            f"can be measured: {problem}, or let one cycle last a multiple of the other"
        )
    raise BadValue(f"{problem}.", [*cycles][-1])


def refuse_unsteady_ends(study: Study, ends: list[tuple[End, End]], has_peaks: bool) -> None:
    """Raise BadValue unless each pair of ends has one steady state, and the study can start it."""
    for left, right in ends:
        if left.is_closed and right.is_closed:
            raise BadValue(
                "between two walls the mass and the energy stay those of the start, so there "
                "is no steady state to find. Use `kind: closed` or `kind: transient`.",
                "right",
            )
        _refuse_unbalanced_mass(left, right)
        if not (left.states or right.states or "start" in study.model_fields_set):
            raise BadValue("no end says what masses to begin with. Give a `start`.", "start")
        _check_cycles(left, right, max(study.N), study.shortest_cap())
    if has_peaks and "start" not in study.model_fields_set:
        raise BadValue("peaks are set on top of a start. Give a `start`.", "peaks")

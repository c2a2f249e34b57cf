"""Refuse site rates that leave a chain without one steady state."""

import numpy as np

from ...chains.setup import Setup
from ...chains.site_rates import bond_rates
from ...config.values import BadValue


def refuse_cuts(setup: Setup) -> None:
    """Raise BadValue if site rates of 0 cut the chain in two, or cut off one of its open ends."""
    if (rates := setup.pick_rates) is None:
        return
    for bond in np.flatnonzero(bond_rates(rates, setup.is_ring) == 0):
        raise BadValue(
            f"no move joins the sites {bond + 1} and {(bond + 1) % setup.N + 1} of {setup.N}, so "
            "the chain is cut there. Give each piece a study of its own, with a `wall`, or use "
            "`kind: transient`.",
            "site_rates",
        )
    for side, end, rate in zip(("left", "right"), setup.ends, rates[[0, -1]], strict=True):
        if not (rate or end.is_closed):
            raise BadValue(
                f"with a rate of 0 the {side} end never acts. Write `{side}: wall`.", "site_rates"
            )

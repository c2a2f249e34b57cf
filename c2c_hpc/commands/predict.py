"""`predict`: the steady state between two reservoirs, without simulating."""

import argparse
import re
from pathlib import Path

import numpy as np

from ..analysis.estimate import Estimate
from ..cluster.world import World
from ..errors import InputError
from ..expectations.which_theory import Theory
from ..paths import on_disk
from ..pipeline.load import load_sweep
from ..prediction import Prediction, predict_between, read_chain
from ..studies.ness.point import NessPoint
from ..theory.state import State

_SHOWN_SITES = 11
_DRAWN_SITES = 200
_NOISE_ENTRIES = {"aa": (0, 0), "ah": (0, 1), "hh": (1, 1)}
# The two reservoirs, N, the dynamics, and whether C is wanted.
Chain = tuple[State, State, int, str, bool | str]


def _state_entries(option: str, text: str) -> dict[str, str]:
    """Split a state on the command line, `beta=0.1,m=-1` or `{beta: 0.1, m: -1}`, into a dict."""
    pieces = re.split(r"[,;\s]+(?=[A-Za-z_]+\s*[=:])", text.strip().strip("{}").strip())
    pairs = [[part.strip() for part in re.split("[=:]", piece)] for piece in pieces]
    if len(pairs) != 2 or any(len(pair) != 2 for pair in pairs):
        raise InputError(
            f"--{option}: {text!r} is not a state. Write beta=0.1,m=-1 or a=1,h_tilde=1.5."
        )
    return {pair[0]: pair[1] for pair in pairs}


def _chains(options: argparse.Namespace) -> dict[str, Chain]:
    if options.input and not (options.left or options.right):
        points = [
            point
            for point in load_sweep(options.input, runs_code=False).points
            if isinstance(point, NessPoint)
        ]
        chains = {
            point.name: (
                *ends,
                point.N,
                point.dynamics,
                point.switches.get("correlations", options.correlations),
            )
            for point in points
            if (ends := Theory(point.setup).reservoirs)
        }
        for study in dict.fromkeys(point.study for point in points if point.name not in chains):
            print(
                "note: theory knows no rates, and no ends but two reservoirs without a cutoff, so "
                f"those points of `{study}` are left out."
            )
        if not chains:
            raise InputError(
                f"{options.input} has no study of `kind: ness` without a `rate` and between two "
                "plain reservoirs, so there is nothing to predict."
            )
        return chains
    if options.input or not (options.left and options.right):
        raise InputError(
            "give either an input file, or both --left and --right, as in --left beta=0.1,m=-1."
        )
    left, right = _state_entries("left", options.left), _state_entries("right", options.right)
    return {
        "prediction": (*read_chain(left, right, options.N, options.dynamics), options.correlations)
    }


def _print(name: str, chain: Chain, prediction: Prediction) -> None:
    left, right, n_sites, dynamics, _ = chain
    print(f"{name}: {dynamics}, N = {n_sites}, from {left} to {right}")
    currents = [
        f"{key} = {getattr(prediction, key):.4g}"
        + (f" +- {prediction.band[key]:.2g}" if prediction.band else "")
        for key in ("j_a", "j_h")
    ]
    print("", *currents, "(per sweep, positive to the right)", sep="  ")
    if (noise := prediction.current_noise) is not None:
        band = prediction.current_noise_band
        entries = (
            f"{pair} = {noise[at]:.4g}" + ("" if band is None else f" +- {band[at]:.2g}")
            for pair, at in _NOISE_ENTRIES.items()
        )
        print(f"  Their noise: {', '.join(entries)}")
    if sites := prediction.condensed_sites:
        verdict = f"enters the condensed phase, from site {sites[0]} to site {sites[1]}"
    else:
        verdict = "stays in the homogeneous phase"
    hottest = (prediction.h / prediction.a**2).max()
    print(f"  The path {verdict} (largest h/a^2: {hottest:.4f}; region {prediction.region}).")
    if limit := prediction.limit:
        print(
            f"  At long times peaks hold sites {limit.sites[0]} to {limit.sites[1]} on the "
            f"critical line, and absorb {limit.absorbed_power:.4g} a sweep: j_a = {limit.j_a:.4g}, "
            f"and j_h goes from {limit.j_h_left:.4g} to {limit.j_h_right:.4g}. A run from a smooth "
            "start lies between this limit and the path without peaks."
        )
    if (cells := prediction.C_cells) is not None:
        along = " ".join(f"{value:.3g}" for value in n_sites * np.diagonal(cells))
        print(f"  N C within each of {len(cells)} cells, from left to right: {along}")
        if prediction.band:
            widths = n_sites * np.diagonal(prediction.band["C_cells"])
            print(f"  Their bands: {' '.join(f'{width:.2g}' for width in widths)}")
    for caveat in prediction.caveats:
        print(f"  Caveat: {caveat}")


def _print_profile(prediction: Prediction) -> None:
    print(f"\n{'site':>6}" + "".join(f"{name:>12}" for name in ("a", "h", "beta", "m")))
    for site in np.unique(np.linspace(0, len(prediction.a) - 1, _SHOWN_SITES).round().astype(int)):
        profiles = (prediction.a, prediction.h, prediction.beta, prediction.m)
        print(f"{site + 1:>6}" + "".join(f"{profile[site]:>12.5g}" for profile in profiles))
    if band := prediction.band:
        widest = (f"{band[name].max():>12.2g}" for name in ("a", "h", "beta", "m"))
        print(f"{'+-':>6}" + "".join(widest))
        print("\nEach +- is two standard errors of the theory; for a profile, at its worst site.")


def _write(folder: Path, name: str, chain: Chain, prediction: Prediction) -> None:
    from ..report.figures.correlations import predicted_covariance_figure
    from ..report.figures.regions import prediction_figure
    from ..report.tables import write_csv

    columns = {key: getattr(prediction, key) for key in ("a", "h", "beta", "m")}
    if limit := prediction.limit:
        columns |= {"limit_a": limit.a, "limit_h": limit.h}
    columns |= {"j_a": prediction.j_a, "j_h": prediction.j_h}
    columns |= {
        f"{key}_band": values
        for key, values in (prediction.band or {}).items()
        if np.ndim(values) < 2
    }
    for suffix, noise in (("", prediction.current_noise), ("_band", prediction.current_noise_band)):
        if noise is not None:
            columns |= {f"current_noise_{k}{suffix}": noise[at] for k, at in _NOISE_ENTRIES.items()}
    rows = (
        {"site": site} | dict(zip(columns, values, strict=True))
        for site, values in enumerate(np.broadcast(*columns.values()), 1)
    )
    write_csv(folder / on_disk(f"{name}.csv"), rows)
    prediction_figure(f"{name}_path", chain[0], chain[1], chain[3], prediction).write(folder)
    print(f"  Wrote {folder / name}.csv and {name}_path.png, .pdf and .csv.")
    if (C := prediction.sampled_C(_DRAWN_SITES)) is not None:
        band = prediction.sampled_C_band(_DRAWN_SITES)
        scaled = Estimate(chain[2] * C, chain[2] * (0 * C if band is None else band))
        predicted_covariance_figure(f"{name}_covariance", scaled).write(folder)
        print(f"  Wrote {name}_covariance.png, .pdf and .csv.")


def main(options: argparse.Namespace, _world: World) -> None:
    chains = _chains(options)
    for name, chain in chains.items():
        prediction = predict_between(*chain)
        _print(name, chain, prediction)
        if options.output:
            _write(options.output, name.replace("/", "_"), chain, prediction)
        if len(chains) == 1:
            _print_profile(prediction)

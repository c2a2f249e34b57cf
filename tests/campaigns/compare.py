"""Finished results beside the reference values and the predictions.

usage: python -m tests.campaigns.compare DIR
"""

import sys

import numpy as np

from c2c_hpc import onsager_matrix, open_results
from c2c_hpc.analysis.response import boundary_sites

from ..harness import reference, reference_onsager, z_scores


def percent_off(estimate, expected):
    values, errors = (100 * np.ravel(part / expected) for part in estimate)
    return ", ".join(
        f"{value - 100:+.2f} +- {abs(error):.2f}"
        for value, error in zip(values, errors, strict=True)
    )


def onsager(record):
    given = record.attrs
    model = "uncorrelated" if given.get("method") == "uncorrelated" else given["dynamics"]
    theory = onsager_matrix(given["a"], given["h_tilde"], model)
    yield f"h/a^2 = {given['h_tilde']:.3g}, over the theory, %: {percent_off(record['L'], theory)}"
    key = ({"pinned": "green_kubo"}.get(model, model), round(given["h_tilde"], 6))
    if given["a"] == 1 and key in [(row["method"], row["h_tilde"]) for row in reference("onsager")]:
        L, error = reference_onsager(*key)
        largest = np.abs(z_scores(record["L"], L, error)).max()
        yield f"over the reference, %: {percent_off(record['L'], L)}; largest |z| {largest:.1f}"
    if "core_seconds" in given:
        relative = (
            record.get("error_budget/statistical", [record["L"].error])[0] / record["L"].value
        ).max()
        yield f"{given['core_seconds']:.0f} core-seconds for a statistical error of {relative:.2%}"


def steady_state(record):
    given, margin = record.attrs, boundary_sites(record.attrs["N"])
    for name in ("j_a", "j_h"):
        predicted = record[f"predicted/{name}"].value
        yield f"{name} over the prediction, %: {percent_off(record[name], predicted)}"
    for name in ("a", "h"):
        off, error = (
            part[margin:-margin] / record[f"predicted/{name}"].value[margin:-margin]
            for part in record[name]
        )
        worst = np.abs(off - 1).argmax()
        yield f"bulk {name}, at worst: {off[worst] - 1:+.2%} +- {error[worst]:.2%}"
    yield str(
        {
            key: given[key]
            for key in (
                "region",
                "predicted_condensed",
                "condensed",
                "condensed_sigma",
                "peaks_growing",
            )
        }
    )
    for row in reference("currents"):
        if all(given[key] == value for key, value in row.items() if not key.startswith("j_")):
            yield "z against the reference: " + ", ".join(
                f"{z_scores(record[j], row[j], row[f'{j}_err']):+.1f}" for j in ("j_a", "j_h")
            )


if __name__ == "__main__":
    for study in open_results(sys.argv[1]).values():
        for record in (*study, *study.fits.values()):
            lines = (
                onsager(record)
                if "L" in record
                else steady_state(record)
                if "j_a" in record
                else []
            )
            print(f"{record.path} N = {record.attrs.get('N')}", *lines, sep="\n  ")

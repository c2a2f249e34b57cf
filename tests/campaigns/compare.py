"""Finished results beside the reference values and the predictions.

usage: python -m tests.campaigns.compare DIR
"""

import sys

import numpy as np

from c2c_hpc import onsager_matrix, open_results
from c2c_hpc.analysis.response import boundary_sites
from c2c_hpc.analysis.rounding import with_error

from ..harness import reference, reference_onsager, z_scores


def percent_off(estimate, expected):
    values, errors = (100 * np.ravel(part / expected) for part in tuple(estimate))
    return ", ".join(
        f"{value - 100:+.2f} +- {abs(error):.2f}"
        for value, error in zip(values, errors, strict=True)
    )


def onsager(record):
    given = record.attrs
    model = "uncorrelated" if given.get("method") == "uncorrelated" else given["dynamics"]
    theory = onsager_matrix(given["a"], given["h_tilde"], model)
    yield f"h/a^2 = {given['h_tilde']:.3g}, over the theory, %: {percent_off(record['L'], theory)}"
    if "error_budget/size" in record:
        scores = ", ".join(f"{z:+.1f}" for z in z_scores(record["L"], theory).ravel())
        yield f"in errors: {scores}; reciprocity {z_scores(record['L_ah_minus_L_ha'], 0):+.1f}"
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


def covariance_ratio(record, predicted):
    """By least squares over the inner 8 x 8 cells. The error takes them as fully correlated."""
    value, error = record["C_cells"]
    weights = np.triu(predicted)[1:-1, 1:-1] / (np.triu(predicted)[1:-1, 1:-1] ** 2).sum()
    ratio, most = (weights * value[1:-1, 1:-1]).sum(), (np.abs(weights) * error[1:-1, 1:-1]).sum()
    return f"{ratio:.2f} +- {most:.2f}"


def ring(record):
    for name in ("Y2", "condensate_share"):
        expected = record[f"predicted/{name}"].value
        text = f"{name} {with_error(*record[name])}, saddle point {expected:.4g}"
        for row in reference("closed"):
            if (row["N"], row["h_tilde"]) == (record.attrs["N"], round(record.attrs["h_tilde"], 6)):
                score = z_scores(record[name], row[name], row[f"{name}_err"])
                text += f", z against the reference {score:+.1f}"
        yield text


def steady_state(record):
    given, margin = record.attrs, boundary_sites(record.attrs["N"])
    for name in ("j_a", "j_h"):
        predicted = record[f"predicted/{name}"].value
        yield f"{name} over the prediction, %: {percent_off(record[name], predicted)}"
    for name in ("a", "h"):
        off, error = (
            part[margin:-margin] / record[f"predicted/{name}"].value[margin:-margin]
            for part in tuple(record[name])
        )
        worst = np.abs(off - 1).argmax()
        yield f"bulk {name}, at worst: {off[worst] - 1:+.2%} +- {error[worst]:.2%}"
        ends = [part[[0, -1]] for part in tuple(record[name])]
        expected = record[f"predicted/{name}"].value[[0, -1]]
        yield f"{name} on the end sites, %: {percent_off(ends, expected)}"
    if "predicted/C" in record:
        predicted = record["predicted/C_cells"].value
        yield f"C over the prediction: {covariance_ratio(record, predicted)}"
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
            reports = {"L": onsager, "j_a": steady_state, "predicted/Y2": ring}
            lines = [
                line for key, report in reports.items() if key in record for line in report(record)
            ]
            print(f"{record.path} N = {record.attrs.get('N')}", *lines, sep="\n  ")

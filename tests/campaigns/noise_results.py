"""The tables of docs/fluctuations.md, from the results of inputs/noise.yaml.

usage: python -m tests.campaigns.noise_results DIR
"""

import sys

import numpy as np

from c2c_hpc import open_results

ENTRIES = ((0, 0), (0, 1), (1, 1))


def engine(point):
    """Its efficiency, Carnot's, the power, and the noise of the work."""
    hot, cold = (
        {name: point.attrs[f"{name}_{side}"] for name in ("beta", "m")}
        for side in ("left", "right")
    )
    mu_hot, mu_cold = hot["m"] / hot["beta"], cold["m"] / cold["beta"]
    power = (mu_cold - mu_hot) * point["j_a"]
    efficiency = power / (point["j_h"] - mu_hot * point["j_a"])
    noise = (mu_cold - mu_hot) ** 2 * point["current_noise"].at[0, 0]
    carnot = 1 - hot["beta"] / cold["beta"]
    bound = 2 * power * efficiency / (carnot - efficiency) / cold["beta"] / noise
    return hot["beta"], carnot, efficiency, efficiency / carnot, power, np.sqrt(noise), bound


def main(folder):
    results = open_results(folder)
    for name, study in results.items():
        for point in study:
            noise = point["current_noise"]
            miss = 100 * (point["predicted/current_noise"].value / noise - 1)
            cells = [(point.attrs["N"] * noise).at[at] for at in ENTRIES]
            band = 100 * point["predicted/band/current_noise"].value / noise.value
            cells += [f"{miss.at[at]} within {band[at]:.1f}" for at in ENTRIES]
            cells.append(point["uncertainty_ratio"])
            print(name, point.attrs["N"], point.attrs["noise_window"], *cells, sep=" | ")
    for point in results["engine"]:
        print(*engine(point), point["uncertainty_ratio"], sep=" | ")


if __name__ == "__main__":
    main(sys.argv[1])

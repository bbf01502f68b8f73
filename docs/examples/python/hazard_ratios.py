"""usage: python3 hazard_ratios.py DATA MODEL

Runs hazfit from Python, and reads the result file with h5py: hazard ratios, a contrast and an intensity curve.
"""
import csv
import subprocess
import sys

import h5py
import numpy as np

NORMAL_QUANTILE = 1.959963984540054


def write_ratios(table: h5py.Group) -> None:
    estimate, margin = table["estimate"][:], NORMAL_QUANTILE * table["se"][:]
    with open("hazard_ratios.csv", "w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["transition", "term", "ratio", "lower", "upper"])
        writer.writerows(zip(table["transition"].asstr()[:], table["term"].asstr()[:],
                             np.exp(estimate), np.exp(estimate - margin), np.exp(estimate + margin)))


def show_contrast(fit: h5py.File) -> None:
    """The difference between the first two coefficients, with its standard error from their covariance."""
    first, second = fit["coefficients/parameter"][:2]
    names, estimate = fit["parameters/name"].asstr(), fit["parameters/estimate"]
    covariance = fit["parameters/covariance"]
    variance = covariance[first, first] + covariance[second, second] - 2 * covariance[first, second]
    print(f"{names[first]} minus {names[second]}: {estimate[first] - estimate[second]:.3f} (se {variance ** 0.5:.3f})")


def show_curve(curves: h5py.Group) -> None:
    print("Intensity of", curves["transition"].asstr()[0])
    for row in zip(*(curves[name][0, ::20] for name in ("time", "intensity", "lower", "upper"))):
        print("  at {:.1f}: {:.4f} ({:.4f} to {:.4f})".format(*row))


def main(data: str, model: str) -> None:
    subprocess.run(["hazfit", "fit", data, "-m", model, "-o", "fit.h5"], check=True, stdout=subprocess.DEVNULL)
    with h5py.File("fit.h5", "r") as fit:
        write_ratios(fit["coefficients"])
        show_contrast(fit)
        show_curve(fit["curves"])


if __name__ == "__main__":
    main(*sys.argv[1:])

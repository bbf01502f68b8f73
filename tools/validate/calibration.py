#!/usr/bin/python3
"""Bias and coverage with every default, on cohorts from `hazfit simulate registry`.

The truth is computed here from the design's Gompertz intensities, with none of hazfit's code. Each cohort's fit and
results stay in the work folder, so a run that was stopped goes on where it was.
"""
import argparse
import csv
import functools
import io
import json
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import integrate

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "bench"))
import measure  # noqa: E402

COVARIATES = ["male", "diploma", "birth_year", "score"]
ORIGIN = [0, 0, 1925, 0]
PROFILE = [1, 1, 1922, 0.5]
AGES = range(66, 100, 3)
LAST_AGE = 100
NORMAL_QUANTILE = 1.959963984540054
NOT_CONVERGED = 3
FIRST_SEED = 200_001  # far from the cohorts on which the constants of the method were set


@dataclass
class Gompertz:
    """The level is at age 70, for covariates at ORIGIN."""

    level: float
    slope: float
    log_ratios: list[float]

    def intensity(self, age: float) -> float:
        effect = np.dot(self.log_ratios, np.subtract(PROFILE, ORIGIN))
        return float(self.level * np.exp(self.slope * (age - 70) + effect))


DESIGN = {"healthy -> ill": Gompertz(0.004, 0.125, [-0.10, -0.40, -0.010, 0.30]),
          "healthy -> dead": Gompertz(0.010, 0.100, [0.50, -0.15, -0.020, 0.10]),
          "ill -> dead": Gompertz(0.060, 0.065, [0.40, 0.10, -0.015, 0.05])}

# By family (a table row) and then by member (an age, or "" for a coefficient).
Truths = dict[str, dict[str, float]]


def follow(start: list[int], first: float, last: float) -> list[float]:
    """The chances of being healthy and ill at `last`, and the years spent in each."""
    def change(age: float, now: list[float]) -> list[float]:
        onset, death, ill_death = (law.intensity(age) for law in DESIGN.values())
        return [-(onset + death) * now[0], onset * now[0] - ill_death * now[1], now[0], now[1]]

    return list(integrate.solve_ivp(change, (first, last), [*start, 0, 0], "DOP853", rtol=1e-10, atol=1e-13).y[:, -1])


def truths() -> Truths:
    table: Truths = {f"coefficient, {name}: {term}": {"": value}
                     for name, law in DESIGN.items() for term, value in zip(COVARIATES, law.log_ratios)}
    for age in AGES:
        values = {f"intensity, {name}": law.intensity(age) for name, law in DESIGN.items()}
        if age > AGES[0]:
            healthy, ill = follow([1, 0], AGES[0], age)[:2]
            values.update({"probability, healthy to healthy": healthy, "probability, healthy to ill": ill,
                           "probability, healthy to dead": 1 - healthy - ill,
                           "probability, ill to ill": follow([0, 1], AGES[0], age)[1]})
        healthy, ill = follow([1, 0], age, LAST_AGE)[2:]
        values.update({"years, healthy to healthy": healthy, "years, healthy to ill": ill,
                       "life_expectancy, healthy": healthy + ill,
                       "life_expectancy, ill": follow([0, 1], age, LAST_AGE)[3]})
        for family, value in values.items():
            table.setdefault(family, {})[str(age)] = value
    return table


def predictions(fit: Path, last_age: float) -> dict[str, list[float]]:
    """Estimate, lower and upper bound by "family|age". What lies past the cohort's last age is missing."""
    ages = ",".join(str(age) for age in AGES if age <= last_age)
    requests = [("to", ["--from", AGES[0], "--to", ages, "--what", "probability,intensity"])]
    if last_age >= LAST_AGE:
        requests.append(("from", ["--from", ages, "--to", LAST_AGE, "--what", "years,life_expectancy"]))
    profile = ",".join(f"{name}={value}" for name, value in zip(COVARIATES, PROFILE))
    found = {}
    for age, options in requests:
        for row in csv.DictReader(io.StringIO(measure.hazfit("predict", fit, "--at", profile, *options).output)):
            name = row["target"] if "->" in row["target"] else " to ".join(filter(None, [row["start"], row["target"]]))
            bounds = [float(row[column] or "nan") for column in ("estimate", "lower", "upper")]
            found[f"{row['quantity']}, {name}|{row[age]}"] = bounds
    return found


def one_cohort(folder: Path, subjects: int, seed: int) -> Any:
    """The cohort's results, or None if its fit did not converge."""
    stem = folder / f"{subjects}-{seed}"
    saved, fit, cohort, model, partial = (stem.with_suffix(end) for end in (".json", ".h5", ".in.h5", ".yaml", ".part"))
    if not fit.exists():
        measure.hazfit("simulate", "registry", "-n", subjects, "--seed", seed, "-o", cohort, "--write-model", model)
        measure.hazfit("fit", cohort, "-m", model, "-o", fit, accept=(0, NOT_CONVERGED))
        cohort.unlink()
        model.unlink()
    if not saved.exists():
        summary, found = measure.summary(fit), None
        if summary["converged"]:
            found = predictions(fit, summary["baselines"][0]["knots"][-1])
            for row in summary["coefficients"]:
                reach = NORMAL_QUANTILE * row["se"]
                found[f"coefficient, {row['transition']}: {row['term']}|"] = [
                    row["estimate"], row["estimate"] - reach, row["estimate"] + reach]
        partial.write_text(json.dumps(found))
        partial.rename(saved)
    return json.loads(saved.read_text())


def table_row(family: str, members: dict[str, float], results: list[Any]) -> list[str]:
    biases, scaled, coverages, widths = [], [], [], []
    for member, truth in members.items():
        key = f"{family}|{member}"
        estimate, lower, upper = np.array([result[key] for result in results if key in result]).T
        biases.append((estimate.mean() - truth) / abs(truth))
        scaled.append((estimate.mean() - truth) / estimate.std())
        coverages.append(np.mean((lower <= truth) & (truth <= upper)))
        widths.append(np.mean(upper - lower) / (2 * NORMAL_QUANTILE * estimate.std()))
    worst = int(np.argmin(coverages))
    lowest = f"{coverages[worst]:.1%} at {list(members)[worst]}" if len(members) > 1 else ""
    return [family, f"{np.mean(biases):+.1%}", f"{np.mean(np.abs(scaled)):.2f}", f"{np.mean(widths):.2f}",
            f"{np.mean(coverages):.1%}", lowest]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=1000, help="in each cohort")
    parser.add_argument("--cohorts", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=1, help="cohorts at once")
    parser.add_argument("--work", type=Path, default=measure.BUILD / "calibration",
                        help="where fits and results stay; empty it after changing hazfit")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(arguments.jobs) as pool:
        study = functools.partial(one_cohort, arguments.work, arguments.subjects)
        results = [found for found in pool.map(study, range(FIRST_SEED, FIRST_SEED + arguments.cohorts)) if found]
    print(f"{len(results):,} of {arguments.cohorts:,} fits of {arguments.subjects:,} subjects converged. Predictions "
          f"are averaged over ages {AGES[0]} to {AGES[-1]}; probabilities start at {AGES[0]}, and expectancies end at "
          f"{LAST_AGE}. SD is that of the estimates between cohorts.\n")
    measure.print_table(["Quantity", "Bias", "Absolute bias / SD", "Width / 3.92 SD", "Coverage", "Lowest"],
                        [table_row(family, members, results) for family, members in sorted(truths().items())])


if __name__ == "__main__":
    main()

#!/usr/bin/python3
"""Commenges, Joly, Letenneur and Dartigues (2004): table 1, by sex with education and calendar time.

The Paquid cohort is not public, so the data are SIMULATED, with the paper's estimates as the truth.
"""
from pathlib import Path
from typing import Any

import numpy as np

from study import Study, arguments, print_table, with_error

MODEL = """states: [healthy, demented, dead]
data:
  entry: entry
  events:
    - {into: demented, status: demented, after: last_healthy, by: first_demented}
    - {into: dead, status: dead, at: exit}
  time_label: Age (years)
baseline: {knots: 7}
transitions:
  healthy -> demented: {covariates: [no_diploma, calendar(birth_year)]}
  healthy -> dead: {covariates: [no_diploma, calendar(birth_year)]}
  demented -> dead: {covariates: [no_diploma, calendar(birth_year)]}
"""
# For each transition, the estimate and SE for having no diploma, then for ten years of calendar time.
PRINTED = {"women": [((0.70, 0.13), (1.15, 0.20)), ((0.08, 0.12), (0.31, 0.18)), ((0.09, 0.18), (-0.71, 0.30))],
           "men": [((0.66, 0.19), (0.82, 0.32)), ((0.28, 0.11), (0.18, 0.19)), ((-0.17, 0.24), (-0.75, 0.17))]}
# Not from the paper, which only draws them: each intensity at age 80 in 1994 with a diploma, and its slope in age.
BASELINES = {"women": [(0.018, 0.13), (0.022, 0.12), (0.17, 0.04)], "men": [(0.018, 0.10), (0.050, 0.09), (0.26, 0.04)]}
SIZES = {"women": 2133, "men": 1540}
VISITS = np.array([0, 1, 3, 5, 8, 10])


def simulate(sex: str, size: int, seed: int, path: Path) -> Path:
    """Everyone enters in 1988 or 1989, and is followed for ten years."""
    random = np.random.default_rng(seed)
    entry = 65 + 30 * random.beta(1.1, 2.2, size)
    birth_year = random.uniform(1988, 1990, size) - entry
    no_diploma = random.random(size) < 0.35

    def passage(transition: int, start: Any) -> Any:
        """Calendar time is age plus the year of birth, so the intensity is still Gompertz in age."""
        (level, slope), ((education, _), (decade, _)) = BASELINES[sex][transition], PRINTED[sex][transition]
        rate = level * np.exp(slope * (start - 80) + education * no_diploma + decade * (birth_year + start - 1994) / 10)
        growth = slope + decade / 10
        return start + np.log(np.maximum(1 + growth * random.exponential(size=size) / rate, 1e-300)) / growth

    onset, death = passage(0, entry), passage(1, entry)
    death = np.where(onset < death, passage(2, onset), death)
    visits = entry[:, None] + VISITS
    attended = visits < death[:, None]
    last_healthy = np.where(attended & (visits < onset[:, None]), visits, -np.inf).max(axis=1)
    first_demented = np.where(attended & (visits >= onset[:, None]), visits, np.inf).min(axis=1)
    columns = {"entry": entry, "demented": np.isfinite(first_demented), "last_healthy": last_healthy,
               "first_demented": first_demented, "dead": death < visits[:, -1],
               "exit": np.minimum(death, visits[:, -1]), "no_diploma": no_diploma, "birth_year": birth_year}
    np.savetxt(path, np.column_stack(list(columns.values())), "%.10g", ",", header=",".join(columns), comments="")
    return path


def main() -> None:
    options = arguments(__doc__).parse_args()
    study = Study(options.keep)
    large = 5000 if options.quick else 200_000
    rows = []
    for seed, sex in enumerate(SIZES, 1):
        fits = [study.fit(sex, simulate(sex, size, seed, study.folder / f"{sex}.csv"), MODEL)["coefficients"]
                for size in (large, SIZES[sex])]
        for i, printed in enumerate(pair for transition in PRINTED[sex] for pair in transition):
            term, unit = [("no diploma", 1), ("10 calendar years", 10)][i % 2]
            rows.append([sex, fits[0][i]["transition"], term, with_error(*printed),
                         *(with_error(unit * fit[i]["estimate"], unit * fit[i]["se"]) for fit in reversed(fits))])
    print_table("Coefficients (SE) on simulated cohorts, whose truth is the paper's estimate.",
                ["Sex", "Transition", "Term", "Paper", "Paquid's size", f"{large:,} subjects"], rows)
    if options.keep:
        study.report(list(SIZES), "--at", "no_diploma=0,birth_year=1914")


if __name__ == "__main__":
    main()

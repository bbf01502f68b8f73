#!/usr/bin/python3
"""Touraine, Gerds and Joly, the SmoothHazard paper: the estimates printed in its section 5, from the same data."""
import os
import re
from pathlib import Path
from typing import Any

from study import SOURCE, Row, Study, arguments, print_table, with_interval

WEIBULL_PARAMETERS = ["11.12344625", "0.01102198", "8.82268159", "0.01074539", "6.44006486", "0.01381268"]
SPLINE_COEFFICIENTS = ["-0.3775 (0.1847), 0.6856 [0.48, 0.98], p 0.0410",
                       "-0.2376 (0.1578), 0.7885 [0.58, 1.07], p 0.1321",
                       "0.6628 (0.1127), 1.9402 [1.56, 2.42], p <0.0001"]
# The paper's name, hazfit's quantity, start and target, whether it is one minus that, and the printed figure.
PROBABILITIES = [("p00", "probability", "healthy", "healthy", False, "0.64 [0.59, 0.68]"),
                 ("p01", "probability", "healthy", "ill", False, "0.05 [0.03, 0.07]"),
                 ("p11", "probability", "ill", "ill", False, "0.33 [0.27, 0.67]"),
                 ("p12", "probability", "ill", "dead", False, "0.67 [0.33, 0.73]"),
                 ("p02_0", "transitions", "healthy", "healthy -> dead", False, "0.29 [0.24, 0.33]"),
                 ("p02_1", "transitions", "healthy", "ill -> dead", False, "0.03 [0.01, 0.05]"),
                 ("p02", "probability", "healthy", "dead", False, "0.32 [0.27, 0.36]"),
                 ("F01", "transitions", "healthy", "healthy -> ill", False, "0.08 [0.05, 0.12]"),
                 ("F0.", "probability", "healthy", "healthy", True, "0.36 [0.32, 0.41]")]
EXPECTANCIES = [("Years healthy", "years", "healthy", "healthy", "8.87 [7.89, 9.78]", "8.84"),
                ("Life expectancy, healthy", "life_expectancy", "healthy", "", "10.45 [9.79, 11.61]", "10.44"),
                ("Life expectancy, ill", "life_expectancy", "ill", "", "4.89 [4.40, 7.87]", "5.03")]


def find(rows: list[Row], *key: str) -> Row:
    return next(row for row in rows if (row["quantity"], row["start"], row["target"]) == key)


def complement(row: Row) -> Row:
    return {name: str(1 - float(row[other]))
            for name, other in [("estimate", "estimate"), ("lower", "upper"), ("upper", "lower")]}


def describe(row: Any) -> str:
    p = "<0.0001" if row["p"] < 1e-4 else f"{row['p']:.4f}"
    return (f"{row['estimate']:.4f} ({row['se']:.4f}), {row['hazard_ratio']:.4f} "
            f"[{row['lower']:.2f}, {row['upper']:.2f}], p {p}")


def compare_fits(study: Study, data: Path) -> None:
    fits = {}
    for family in ("weibull", "splines"):
        model = (SOURCE / "tests" / "models" / f"paquid-{family}.yaml").read_text()
        fits[family] = study.fit(family, data, model)
        fits[f"{family} alone"] = study.fit("alone", data, re.sub(r"covariates: \[.*?\],? ?", "", model))
    rows = [[name, printed, f"{fits[fit]['penalized_loglik']:.3f}"] for name, printed, fit in [
        ("Weibull log-likelihood, no covariates", "-3075.308", "weibull alone"),
        ("Weibull log-likelihood", "-3053.648", "weibull"),
        ("Spline penalized log-likelihood, no covariates", "-3073.099", "splines alone"),
        ("Spline penalized log-likelihood", "-3052.322", "splines")]]
    parameters = [(f"Weibull {name}, {baseline['transition']}", value) for baseline in fits["weibull"]["baselines"]
                  for name, value in zip(("shape", "rate"), baseline["parameters"])]
    rows += [[name, printed, f"{value:.8f}"] for (name, value), printed in zip(parameters, WEIBULL_PARAMETERS)]
    rows += [[f"Spline {row['term']}, {row['transition']}", printed, describe(row)]
             for row, printed in zip(fits["splines"]["coefficients"], SPLINE_COEFFICIENTS)]
    print_table("Fits. A coefficient has its SE, its hazard ratio with the 95% interval, and its p-value.",
                ["Estimate", "Paper", "hazfit"], rows)


def compare_predictions(study: Study, draws: int) -> None:
    rows = study.predict("weibull", "--from", 70, "--to", 80, "--at", "certif=1,gender=1", "--draws", draws)
    print_table("From 70 to 80, for a man with a diploma; Weibull baselines.", ["Probability", "Paper", "hazfit"],
                [[name, printed, with_interval(complement(row) if opposite else row)]
                 for name, quantity, start, target, opposite, printed in PROBABILITIES
                 for row in [find(rows, quantity, start, target)]])
    weibull, splines = (study.predict(family, "--from", 80, "--at", "certif=1,gender=0", "--draws", count)
                        for family, count in [("weibull", draws), ("splines", 0)])
    print_table("At 80, for a woman with a diploma.",
                ["Years", "Weibull, paper", "Weibull, hazfit", "Splines, paper", "Splines, hazfit"],
                [[name, first, with_interval(find(weibull, *key)), second, with_interval(find(splines, *key))]
                 for name, *key, first, second in EXPECTANCIES])


def main() -> None:
    parser = arguments(__doc__)
    folder = Path(os.environ.get("HAZFIT_DATA", SOURCE.parent / "shared" / "data"))
    parser.add_argument("data", nargs="?", type=Path, default=folder / "paq1000.txt",
                        help="the data set Paq1000 of the R package SmoothHazard, as text")
    options = parser.parse_args()
    if not options.data.exists():
        parser.error(f"{options.data} does not exist. In R: write.table(SmoothHazard::Paq1000, 'paq1000.txt')")
    study = Study(options.keep)
    compare_fits(study, options.data)
    compare_predictions(study, 200 if options.quick else 2000)


if __name__ == "__main__":
    main()

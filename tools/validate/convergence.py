#!/usr/bin/python3
"""Fits many small simulated cohorts with automatic knots and kappas, and counts those that converge."""
import argparse
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "bench"))
import measure  # noqa: E402

DESIGNS = {"registry": "[male, diploma, birth_year, score]", "joly2002": "[]"}
SIZES = [200, 300, 500, 700, 1000]
TARGET = 0.99


@dataclass
class Outcome:
    converged: bool
    iterations: int
    passes: float
    seconds: float


def default_model(family: str, covariates: str) -> str:
    """Both designs have the registry's columns."""
    registry = (measure.MODELS / "registry.yaml").read_text()
    return registry[:registry.index("\nbaseline:")] + f"\nbaseline: {{family: {family}}}\ntransitions:\n" + "".join(
        f"  {name}: {{covariates: {covariates}}}\n" for name in ["healthy -> ill", "healthy -> dead", "ill -> dead"])


def fit_one(folder: Path, family: str, design: str, subjects: int, seed: int) -> tuple[Outcome, str]:
    """The outcome, and the readable summary of a fit that did not converge."""
    cohort, model, result = folder / "cohort.csv", folder / "model.yaml", folder / "fit.h5"
    model.write_text(default_model(family, DESIGNS[design]))
    measure.hazfit("simulate", design, "-n", subjects, "--seed", seed, "-o", cohort)
    measure.hazfit("fit", cohort, "-m", model, "-o", result, accept=(0, 3))
    fit = measure.summary(result)
    outcome = Outcome(fit["converged"], fit["iterations"], fit["run"]["passes"], fit["run"]["seconds"]["fit"])
    return outcome, "" if outcome.converged else fit["trouble"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=500)
    parser.add_argument("--family", default="pspline")
    parser.add_argument("--first-seed", type=int, default=1)
    options = parser.parse_args()
    cells = [(design, subjects) for design in DESIGNS for subjects in SIZES]
    outcomes: dict[tuple[str, int], list[Outcome]] = defaultdict(list)
    reasons = []
    with tempfile.TemporaryDirectory() as folder:
        for index in range(options.cohorts):
            design, subjects = cells[index % len(cells)]
            outcome, reason = fit_one(Path(folder), options.family, design, subjects, options.first_seed + index)
            outcomes[design, subjects].append(outcome)
            if not outcome.converged:
                reasons.append(f"- {design}, {subjects} subjects, seed {options.first_seed + index}: {reason}")
    measure.print_table(
        ["Design", "Subjects", "Converged", "Median iterations", "Median passes", "Slowest fit (s)"],
        [[design, subjects, f"{sum(one.converged for one in cell)} of {len(cell)}",
          f"{median(one.iterations for one in cell):.0f}", f"{median(one.passes for one in cell):.0f}",
          f"{max(one.seconds for one in cell):.2f}"] for (design, subjects), cell in outcomes.items()])
    share = 1 - len(reasons) / options.cohorts
    print("\n".join([f"{share:.1%} converged.", *reasons]))
    sys.exit(share < TARGET)


if __name__ == "__main__":
    main()

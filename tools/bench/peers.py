#!/usr/bin/python3
"""hazfit, msm and (where installed) SmoothHazard on one registry cohort, with a check that their estimates agree."""
import argparse
import json
import shutil
import tempfile
from pathlib import Path

import measure

# SmoothHazard penalizes at covariates of zero, so the birth year is left out.
TERMS = measure.REGISTRY.replace("birth_year, ", "") + "reference: zero\n"
SPLINE = "family: spline, knots: 7, kappa: 1e5"
# Its default kappas. With others, such as 1e5 throughout, it may not converge.
ITS_SPLINES = TERMS.replace("]}", "], baseline: {kappa: %s}}") % ("1e6", "5e5", "2e4")
CASES = [("msm", "constant", TERMS.replace(SPLINE, "family: constant")),
         ("SmoothHazard", "weibull", TERMS.replace(SPLINE, "family: weibull")), ("SmoothHazard", "spline", ITS_SPLINES)]
AGREEMENT = 0.05  # standard errors


def installed(package: str) -> bool:
    return bool(shutil.which("Rscript")) and "TRUE" in measure.run(
        ["Rscript", "-e", f"cat(requireNamespace('{package}', quietly = TRUE))"]).output


def compare(cohort: Path, package: str, family: str, model: str, floor: float) -> list[object]:
    ours = measure.fit(cohort, model)
    if not installed(package):
        return [package, family, "not installed", "", f"{ours.seconds:.3f}", "", ""]
    output = measure.run(["Rscript", Path(__file__).with_suffix(".R"), cohort, family]).output
    theirs = json.loads(output.splitlines()[-1])
    if not theirs["converged"]:
        return [package, family, "did not converge", "", f"{ours.seconds:.3f}", "", ""]
    distance = max(abs(row["estimate"] - other) / row["se"]
                   for row, other in zip(ours.summary["coefficients"], theirs["estimates"], strict=True))
    if distance > AGREEMENT:
        raise SystemExit(f"{package} disagrees by {distance:.3f} standard errors: {theirs}")
    seconds = theirs["seconds"]
    return [package, family, f"{seconds:.1f}", f"{seconds / ours.summary['subjects'] / floor:,.0f}",
            f"{ours.seconds:.3f}", f"{seconds / ours.seconds:,.0f}", f"{distance:.4f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a quarter of the subjects")
    subjects = 500 if parser.parse_args().quick else 2000
    with tempfile.TemporaryDirectory() as folder:
        cohort, floor = measure.simulate("registry", subjects, Path(folder) / "cohort.csv"), measure.floor_seconds()
        measure.print_table([f"Peer, {subjects:,} subjects", "Baselines", "Its call, s", "Floors a subject",
                             "hazfit's whole process, s", "Ratio", "Largest difference, in standard errors"],
                            [compare(cohort, *case, floor) for case in CASES])


if __name__ == "__main__":
    main()

#!/usr/bin/python3
"""Wall time of `hazfit predict` on one core, whole process, for fits of the registry workload."""
import argparse
import tempfile
from pathlib import Path

import measure

AGES = "66:101:1"
PROFILE = ["--at", "male=1,diploma=1,birth_year=1925,score=0"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small cohort, and fewer draws for its average")
    quick = parser.parse_args().quick
    subjects, draws = (20_000, 100) if quick else (1_000_000, 2000)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cohort = measure.simulate("registry", subjects, folder / "cohort.h5")
        measure.fit(cohort, measure.REGISTRY.replace("spline, knots: 7, kappa: 1e5", "weibull"))
        splines = folder / "fit.h5"
        weibull = splines.rename(folder / "weibull.h5")
        measure.fit(cohort, measure.REGISTRY)
        cases: dict[str, list[object]] = {
            "Splines, from 36 ages to the last knot, 2,000 draws": [splines, "--from", AGES, *PROFILE],
            "Splines, from 66 to 36 ages, 2,000 draws": [splines, "--from", 66, "--to", AGES, *PROFILE],
            "Splines, between all pairs of 36 ages, 2,000 draws": [splines, "--from", AGES, "--to", AGES, *PROFILE],
            "Weibull, from 36 ages to infinity, 2,000 draws": [weibull, "--from", AGES, *PROFILE],
            f"Average of {subjects:,} subjects from 70, {draws:,} draws":
                [splines, cohort, "--standardize", "--from", 70, "--draws", draws],
            f"Each of {subjects:,} subjects, ten years from entry":
                [splines, cohort, "--subjects", "--from", "entry", "--within", 10, "-o", folder / "subjects.h5"]}
        runs = {case: measure.hazfit("predict", *arguments) for case, arguments in cases.items()}
    measure.print_table(["Every quantity", "Seconds", "Peak MB"],
                        [[case, f"{run.seconds:.2f}", f"{run.peak_bytes / 1e6:.0f}"] for case, run in runs.items()])


if __name__ == "__main__":
    main()

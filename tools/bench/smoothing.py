#!/usr/bin/python3
"""The cost of automatic smoothing, of a sweep, and of a factor with a thousand levels."""
import argparse
import tempfile
from pathlib import Path

import numpy as np

import measure

FIXED = (measure.MODELS / "registry.yaml").read_text()
AUTOMATIC = FIXED.replace(", kappa: 1e5", "")
DEFAULTS = FIXED.replace("baseline: {family: spline, knots: 7, kappa: 1e5}\n", "")
Row = tuple[str, str, str]


def simulate(path: Path, subjects: int) -> Path:
    measure.hazfit("simulate", "registry", "-n", subjects, "--seed", 1, "-o", path)
    return path


def fit(command: str, cohort: Path, model: str, *options: object, ranks: int = 1) -> tuple[float, float]:
    """The seconds of the whole process, and its passes."""
    path, result = cohort.with_name("model.yaml"), cohort.with_name("fit.h5")
    path.write_text(model)
    seconds = measure.hazfit(command, cohort, "-m", path, "-o", result, *options, ranks=ranks).seconds
    return seconds, measure.summary(result)["run"]["passes"]


def automatic(folder: Path, subjects: int) -> list[Row]:
    cohort, rows = simulate(folder / "cohort.h5", subjects), []
    for name, model, target in [("Given kappa", FIXED, 30), ("Automatic kappa", AUTOMATIC, 50),
                                ("Automatic kappa and knots", DEFAULTS, 50)]:
        seconds, passes = fit("fit", cohort, model)
        floors = seconds / subjects / measure.floor_seconds()
        rows.append((f"{name}, {subjects:,} subjects", f"{floors:.1f} floors a subject, {passes:.1f} passes",
                     f"at most {target} floors"))
    return rows


def sweep(folder: Path, subjects: int) -> list[Row]:
    cohort = simulate(folder / "cohort.h5", subjects)
    one, passes = fit("sweep", cohort, FIXED, "--kappa", "1e3:1e8:6")
    two, _ = fit("sweep", cohort, FIXED, "--kappa", "1e3:1e8:6", "--groups", 2, ranks=2)
    return [(f"Sweep of 216 points, {subjects:,} subjects", f"{passes / 216:.2f} passes a point, {one:.1f} s",
             "at most 3 passes"), ("The same on two groups", f"{one / two:.2f} times faster", "at least 1.7")]


def wide_factor(folder: Path, subjects: int, levels: int) -> list[Row]:
    plain, cohort = simulate(folder / "plain.csv", subjects), folder / "towns.csv"
    towns = np.random.default_rng(1).integers(levels, size=subjects)
    with plain.open() as source, cohort.open("w") as target:
        target.write(f"town,{next(source)}")
        target.writelines(f"t{town},{line}" for town, line in zip(towns, source))
    rows = []
    for name, model in [("given", FIXED), ("automatic", AUTOMATIC)]:
        seconds, passes = fit("fit", cohort, model.replace("score]", "score, town]"), ranks=2)
        rows.append((f"{levels:,} levels on three transitions, {subjects:,} subjects, {name} kappa, two ranks",
                     f"{seconds:.1f} s, {passes:.0f} passes", "at most 120 s"))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a twentieth of the sizes")
    shrink = 20 if parser.parse_args().quick else 1
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure.print_table(["Workload", "Measured", "Target"],
                            automatic(folder, 2_000_000 // shrink) + sweep(folder, 1_000_000 // shrink) +
                            wide_factor(folder, 1_000_000 // shrink, 1000 // shrink))


if __name__ == "__main__":
    main()

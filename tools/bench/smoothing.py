#!/usr/bin/python3
"""The cost of a sweep, and of a factor with 20,000 levels."""
import argparse
import tempfile
from pathlib import Path

import numpy as np

import measure

Row = tuple[str, str]


def sweep(folder: Path, subjects: int) -> list[Row]:
    cohort = measure.simulate("registry", subjects, folder / "cohort.h5")
    one, two = (measure.fit(cohort, measure.REGISTRY, "--kappa", "1e3:1e8:6", "--groups", ranks, ranks=ranks,
                            command="sweep") for ranks in [1, 2])
    return [(f"Sweep of 216 points, {subjects:,} subjects", f"{one.passes / 216:.2f} passes a point"),
            ("The same on two groups", f"{one.seconds / two.seconds:.2f} times faster")]


def wide_factor(folder: Path, subjects: int, levels: int) -> list[Row]:
    plain, cohort = measure.simulate("registry", subjects, folder / "plain.csv"), folder / "towns.csv"
    towns = np.random.default_rng(1).integers(levels, size=subjects)
    with plain.open() as source, cohort.open("w") as target:
        target.write(f"town,{next(source)}")
        target.writelines(f"t{town},{line}" for town, line in zip(towns, source))
    rows = []
    for name, term in [("fixed", "town"), ("random", "random(town)")]:
        fit = measure.fit(cohort, measure.DEFAULTS.replace("score]", f"score, {term}]"), ranks=2)
        rows.append((f"{levels:,} {name} levels on three transitions, {subjects:,} subjects, two ranks",
                     f"{fit.seconds:.1f} s, {fit.passes:.0f} passes"))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a twentieth of the sizes")
    shrink = 20 if parser.parse_args().quick else 1
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure.print_table(["Workload", "Measured"],
                            sweep(folder, 1_000_000 // shrink) +
                            wide_factor(folder, 1_000_000 // shrink, 20_000 // shrink))


if __name__ == "__main__":
    main()

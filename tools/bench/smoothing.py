#!/usr/bin/python3
"""The cost of a sweep."""
import argparse
import tempfile
from pathlib import Path

import measure

Row = tuple[str, str]


def sweep(folder: Path, subjects: int) -> list[Row]:
    cohort = measure.simulate("registry", subjects, folder / "cohort.h5")
    one, two = (measure.fit(cohort, measure.REGISTRY, "--kappa", "1e3:1e8:6", "--groups", ranks, ranks=ranks,
                            command="sweep") for ranks in [1, 2])
    return [(f"Sweep of 216 points, {subjects:,} subjects", f"{one.passes / 216:.2f} passes a point"),
            ("The same on two groups", f"{one.seconds / two.seconds:.2f} times faster")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a twentieth of the size")
    shrink = 20 if parser.parse_args().quick else 1
    with tempfile.TemporaryDirectory() as name:
        measure.print_table(["Workload", "Measured"], sweep(Path(name), 1_000_000 // shrink))


if __name__ == "__main__":
    main()

#!/usr/bin/python3
"""A model of the registry workload, with nothing given, on up to 1,024 ranks, from what one machine can measure."""
import argparse
import math
import tempfile
from pathlib import Path

import measure

BLOCK = 4096
PARAMETERS = 87
SUM_BYTES = 32
# Assumed, not measured: a modest cluster network, and the time to add two of the reduction's exact sums.
LATENCY_SECONDS, BYTES_A_SECOND, MERGE_SECONDS = 20e-6, 1e9, 5e-9
COLLECTIVES = 500  # in one fit, counted generously


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small cohorts")
    small, large = (50_000, 200_000) if parser.parse_args().quick else (500_000, 10_000_000)
    with tempfile.TemporaryDirectory() as folder:
        seconds = []
        for subjects in small, large:
            cohort = measure.simulate("registry", subjects, Path(folder) / "cohort.h5")
            seconds.append(min(measure.fit(cohort, measure.DEFAULTS).seconds for _ in range(2)))
    each = (seconds[1] - seconds[0]) / (large - small)
    serial = max(seconds[0] - small * each, 0)
    sums = 5 + PARAMETERS + PARAMETERS * (PARAMETERS + 1) // 2
    hop = LATENCY_SECONDS + sums * (SUM_BYTES / BYTES_A_SECOND + MERGE_SECONDS)
    print(f"Measured: {each * 1e9:.0f} ns a subject, and {serial:.2f} s that does not grow with the cohort. "
          f"A pass broadcasts {8 * PARAMETERS} bytes and reduces {sums * SUM_BYTES:,}.\n")

    def modelled(subjects: float, ranks: int) -> float:
        return serial + each * BLOCK * math.ceil(subjects / BLOCK / ranks) + COLLECTIVES * hop * math.log2(ranks)

    measure.print_table(["Ranks", "10 million subjects, s", "Speed-up"],
                        [[f"{ranks:,}", f"{modelled(1e7, ranks):.2f}", f"{modelled(1e7, 1) / modelled(1e7, ranks):.0f}"]
                         for ranks in (1, 4, 16, 64, 256, 1024)])


if __name__ == "__main__":
    main()

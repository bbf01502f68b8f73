#!/usr/bin/python3
"""A registry study as it is really specified (tests/models/study.yaml), and what `check` expects of each workload."""
import argparse
import re
import tempfile
from pathlib import Path
from typing import Sequence

import engines
import measure
from measure import DEFAULTS, MODELS, REGISTRY

STUDY = (MODELS / "study.yaml").read_text() + "baseline: {family: pspline}\n"
TRUTH = str(MODELS / "study-truth.yaml")


def sizes(folder: Path, counts: Sequence[int]) -> None:
    rows = []
    for subjects in counts:
        cohort, floor = measure.simulate(TRUTH, subjects, folder / "study.h5"), measure.floor_seconds()
        for ranks in 1, 2:
            fit = measure.fit(cohort, STUDY, ranks=ranks)
            reading = fit.summary["run"]["seconds"]["read"]
            rows.append([f"{subjects:,}", ranks, f"{fit.seconds:.1f}", f"{fit.peak_bytes / 1e6:,.0f}",
                         f"{fit.passes:.1f}", *(f"{seconds / floor:.0f}" for seconds in
                                                (fit.pass_seconds, reading / subjects, fit.seconds / subjects))])
    measure.print_table(["Subjects", "Ranks", "Seconds", "MB a rank", "Passes", "A pass, floors", "Reading, floors",
                         "Whole process, floors"], rows)


def expectation(cohort: Path, model: str, *options: str) -> tuple[float, float]:
    """The seconds and megabytes that `check` gives for one rank."""
    path = cohort.with_name("model.yaml")
    path.write_text(model)
    text = measure.hazfit("check", cohort, "-m", path, *options).output
    found = re.search(r"On 1 rank, expect about (\S+) s and (\S+) MB", text)
    if not found:
        raise SystemExit(f"check does not suggest one rank for {cohort}")
    return float(found[1]), float(found[2])


def expectations(folder: Path, shrink: int) -> None:
    registry = measure.simulate("registry", 1_000_000 // shrink, folder / "registry.h5")
    chain = engines.chain(9)
    cycle = engines.Panel({(1, 2): 3, (2, 1): 2, (1, 3): 0.03, (2, 3): 0.1}, {}, visits=6)
    cases: list[tuple[str, Path, str, Sequence[str]]]
    cases = [("The study", measure.simulate(TRUTH, 200_000 // shrink, folder / "study.h5"), STUDY, []),
             ("Registry, nothing given", registry, DEFAULTS, []),
             ("Registry, 7 knots, general engine", registry, REGISTRY, ["--engine", "general"]),
             ("Registry, Weibull", registry, DEFAULTS.replace("pspline", "weibull"), []),
             ("Registry, Gompertz", registry, DEFAULTS.replace("pspline", "gompertz"), []),
             ("9 states, constant", chain.write(20_000 // shrink, folder / "chain.csv"),
              chain.model("family: constant"), []),
             ("A fast cycle, `pspline`", cycle.write(400, folder / "cycle.csv"), cycle.model("family: pspline"), [])]
    rows = []
    for name, cohort, model, options in cases:
        (seconds, megabytes), fit = expectation(cohort, model, *options), measure.fit(cohort, model, *options)
        rows.append([name, f"{fit.summary['subjects']:,}", f"{seconds:.2f}", f"{fit.seconds:.2f}", f"{megabytes:.0f}",
                     f"{fit.peak_bytes / 1e6:.0f}"])
    measure.print_table(["Workload", "Subjects", "`check`, s", "`fit`, s", "`check`, MB", "`fit`, MB"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small cohorts")
    parser.add_argument("--largest", type=float, default=1e7, help="1e7 needs 7 GB of disk and 6 GB of memory")
    parser.add_argument("--only", choices=["sizes", "check"])
    arguments = parser.parse_args()
    shrink = 100 if arguments.quick else 1
    with tempfile.TemporaryDirectory() as folder:
        if arguments.only != "check":
            sizes(Path(folder), [count // shrink for count in (10 ** 6, 10 ** 7) if count <= arguments.largest])
        if arguments.only != "sizes":
            expectations(Path(folder), shrink)


if __name__ == "__main__":
    main()

#!/usr/bin/python3
"""How often `fit` warns that observed and expected events differ: on correct models, and on wrong ones."""
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Iterator, Optional

import study
import measure

SURVIVAL = """
states: [alive, dead]
data: {events: [{into: dead, status: dead, at: exit}]%s}
reference: zero
transitions:
  alive -> dead: {baseline: {%s}, covariates: [x], initial: {x: 0.5}}
simulate: {follow_up: [5, 10]%s}
"""
INTERVALS = SURVIVAL.replace("at: exit", "after: last, by: first")
PANEL = """
states: [well, frail, dead]
data: {id: id, visits: {time: t, state: s, codes: {1: well, 2: frail, 3: dead, 9: [well, frail]}, exact: [dead]}}
transitions:
  well -> frail: {baseline: {%s}}
  frail -> well: {baseline: {family: constant, initial: [0.3]}}
  well -> dead: {baseline: {family: constant, initial: [0.03]}}
  frail -> dead: {baseline: {family: constant, initial: [0.15]}}
simulate: {entry: [0, 2], follow_up: [5, 10], visit_gap: [1, 2]}
"""
REGISTRY = (study.SOURCE / "tests" / "models" / "registry.yaml").read_text()
GOMPERTZ, CONSTANT = "family: gompertz, initial: [0.05, 0.2]", "family: constant"
PEAK = "family: piecewise, cuts: [0.1, 0.2], initial: [0.05, 3, 0.05]"
WEIGHTS = (", weight: w", GOMPERTZ, ", columns: {w: {uniform: [100, 3000]}}")
CLUSTERS = (", cluster: c", GOMPERTZ, ", cluster_size: 5, cluster_sharing: 0.8")


@dataclass
class Design:
    name: str
    truth: str  # a model file, or the name of a built-in design
    fitted: Optional[str] = None  # the model file, unless it is the truth


def registry(family: str) -> str:
    return REGISTRY.replace("spline, knots: 7, kappa: 1e5", family)


CORRECT = [
    Design("Exact times, `gompertz`", SURVIVAL % ("", GOMPERTZ, "")),
    Design("Exact times, an early peak, `piecewise`", SURVIVAL % ("", PEAK, "")),
    Design("Exact times, `pspline`", SURVIVAL % ("", GOMPERTZ, ""), SURVIVAL % ("", "family: pspline", "")),
    Design("Interval-censored, `gompertz`", INTERVALS % ("", GOMPERTZ, "")),
    Design("Sampling weights of 100 to 3,000", SURVIVAL % WEIGHTS + "variance: robust\n"),
    Design("Clusters of 5 that fare alike", SURVIVAL % CLUSTERS),
    Design("`registry`, `gompertz`", "registry", registry("gompertz")),
    Design("Panel with recovery, `constant`", PANEL % "family: constant, initial: [0.2]")]
WRONG = [
    Design("Exact times, Gompertz as `constant`", SURVIVAL % ("", GOMPERTZ, ""), SURVIVAL % ("", CONSTANT, "")),
    Design("Exact times, an early peak as `weibull`", SURVIVAL % ("", PEAK, ""),
           SURVIVAL % ("", "family: weibull", "")),
    Design("Interval-censored, Gompertz as `constant`", INTERVALS % ("", GOMPERTZ, ""), INTERVALS % ("", CONSTANT, "")),
    Design("`registry` as `constant`", "registry", registry("constant")),
    Design("Panel, Gompertz as `constant`", PANEL % GOMPERTZ, PANEL % CONSTANT)]


def cohorts(work: study.Study, design: Design, subjects: int, count: int, seed: int) -> Iterator[Path]:
    """Consecutive parts of one large cohort, which saves starting the program for each."""
    truth = design.truth if design.truth == "registry" else work.model("truth", design.truth)
    header, *rows = work.simulate("all.csv", truth, subjects * count, seed).read_text().splitlines(keepends=True)
    if header.startswith("id,"):
        rows = ["".join(visits) for _, visits in groupby(rows, lambda row: row.split(",")[0])]
    path = work.folder / "cohort.csv"
    for first in range(0, len(rows), subjects):
        path.write_text(header + "".join(rows[first:first + subjects]))
        yield path


def warnings(work: study.Study, design: Design, subjects: int, count: int, seed: int) -> str:
    """Out of the fits that converge, since the others are not tested."""
    model, result = work.model("fit", design.fitted or design.truth), work.folder / "fit.h5"
    outputs = [measure.hazfit("fit", data, "-m", model, "-o", result, accept=(0, 3)).output
               for data in cohorts(work, design, subjects, count, seed)]
    return f"{sum('does not fit' in text for text in outputs)} / {sum('Converged in' in text for text in outputs)}"


def main() -> None:
    parser = study.arguments(__doc__)
    parser.add_argument("--seed", type=int, default=1000)
    arguments = parser.parse_args()
    work, shrink = study.Study(arguments.keep), 10 if arguments.quick else 1
    for title, designs, counts in [("Correct model", CORRECT, {200: 80, 2000: 60, 20000: 10}),
                                   ("Wrong model", WRONG, {200: 20, 2000: 10})]:
        rows = ([design.name, *(warnings(work, design, size, count // shrink, arguments.seed + size + number)
                                for size, count in counts.items())] for number, design in enumerate(designs))
        study.print_table("Cohorts with a warning", [title, *(f"{size:,} subjects" for size in counts)], rows)


if __name__ == "__main__":
    main()

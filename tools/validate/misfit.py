#!/usr/bin/python3
"""How often `fit` warns that observed and expected events differ: on correct models, and on wrong ones."""
from dataclasses import dataclass
from typing import Optional

import study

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


def warnings(work: study.Study, design: Design, subjects: int, seeds: range) -> str:
    """Out of the fits that converge, since the others are not tested."""
    truth = design.truth if design.truth == "registry" else work.model("truth", design.truth)
    model, warned, fits = work.model("fit", design.fitted or design.truth), 0, 0
    for seed in seeds:
        data, result = work.simulate("cohort.h5", truth, subjects, seed), work.folder / "fit.h5"
        study.measure.hazfit("fit", data, "-m", model, "-o", result, accept=(0, 3))
        summary = study.measure.summary(result)
        fits += summary["converged"]
        warned += any("does not fit" in warning for warning in summary["warnings"])
    return f"{warned} / {fits}"


def main() -> None:
    parser = study.arguments(__doc__)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    work, shrink = study.Study(arguments.keep), 10 if arguments.quick else 1
    for title, designs, cohorts in [("Correct model", CORRECT, {200: 100, 2000: 100, 20000: 20}),
                                    ("Wrong model", WRONG, {200: 20, 2000: 20, 20000: 10})]:
        study.print_table("Cohorts with a warning", [title, *(f"{size:,} subjects" for size in cohorts)], (
            [design.name, *(warnings(work, design, size, range(arguments.first_seed + size,
                                                               arguments.first_seed + size + count // shrink))
                            for size, count in cohorts.items())] for design in designs))


if __name__ == "__main__":
    main()

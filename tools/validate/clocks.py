#!/usr/bin/python3
"""Clock reset and smooth duration: on rotterdam and colon against R's survival, and over simulated cohorts."""
import csv
import math
import subprocess
from pathlib import Path
from typing import Any, Callable, List

import study

REAL = """\
states: [well, recurred, dead]
data: {id: id, episodes: {start: start, stop: stop, event: event}, time_label: Years since surgery}
baseline: {family: pspline}
transitions: {well -> recurred: {}, well -> dead: {}, recurred -> dead: {%s}}
"""
SIMULATED = """\
states: [healthy, ill, dead]
data:
  entry: entry
  events:
    - {into: ill, status: ill, after: last_healthy, by: first_ill}
    - {into: dead, status: dead, at: exit}
baseline: {family: gompertz}
transitions:
  healthy -> ill: {baseline: {initial: [0.05, 0.05]}}
  healthy -> dead: {baseline: {initial: [0.02, 0.08]}}
  ill -> dead: {%s}
simulate: {entry: [0, 10], follow_up: [8, 12], visit_gap: [0.75, 1.25]}
"""
SMOOTH = "duration: {family: pspline}"
MARKOV = "baseline: {initial: [0.06, 0.08]}"
FALLING = "clock: reset, baseline: {family: weibull, initial: [0.6, 0.2]}"
DURATIONS = [0.5, 1, 2, 4, 6]


def markov_p(fit: Any) -> float:
    return float(next(test["p"] for test in fit["tests"] if test["hypothesis"] == "Markov"))


def real_row(work: study.Study, name: str) -> List[object]:
    data = work.folder / f"{name}.csv"
    with (work.folder / f"{name}-peers.csv").open() as file:
        peers = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    weibull = work.fit(f"{name}-weibull", data, REAL % "clock: reset, baseline: {family: weibull}, covariates: x")
    difference = max(abs(weibull["baselines"][2]["parameters"][0] - peers[0]["shape"]),
                     abs(weibull["coefficients"][0]["estimate"] - peers[0]["coefficient"]))
    work.fit(f"{name}-reset", data, REAL % "clock: reset")
    peers = list({round(row["duration"], 9): row for row in peers}.values())[::5]
    rows = work.predict(f"{name}-reset", "--from", 1, "--within", ",".join(str(row["duration"]) for row in peers),
                        "--start", "recurred", "--what", "probability", "--draws", 0)
    alive = [float(row["estimate"]) for row in rows if row["target"] == "recurred"]
    smooth = work.fit(f"{name}-smooth", data, REAL % SMOOTH)
    return [name, f"{difference:.0e}", f"{max(abs(own - peer['survival']) for own, peer in zip(alive, peers)):.3f}",
            f"{smooth['durations'][0]['edf']:.1f}", f"{markov_p(smooth):.1g}"]


def simulated_row(work: study.Study, label: str, truth: str, mortality: Callable[[float, float], float], fitted: str,
                  cohorts: int) -> List[object]:
    """`mortality` is the true intensity at a time and a duration."""
    rejected = covered = 0
    for seed in range(1, cohorts + 1):
        data = work.simulate("cohort.csv", work.model("truth", SIMULATED % truth), 1000, seed)
        rejected += markov_p(work.fit("simulated", data, SIMULATED % fitted)) < 0.05
        rows = work.predict("simulated", "--from", 7, "--within", ",".join(map(str, DURATIONS)), "--start", "ill",
                            "--what", "intensity")
        covered += sum(float(row["lower"]) < mortality(7 + duration, duration) < float(row["upper"])
                       for row, duration in zip(rows, DURATIONS))
    return [label, f"`{fitted.split(',')[0]}`", f"{100 * rejected / cohorts:.0f}",
            f"{100 * covered / cohorts / len(DURATIONS):.0f}"]


def main() -> None:
    arguments = study.arguments(__doc__).parse_args()
    work, cohorts = study.Study(arguments.keep), 5 if arguments.quick else 100
    subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), work.folder], check=True)
    study.print_table("Death after recurrence", ["Cohort", "Weibull, from survreg", "pspline, from Kaplan-Meier",
                                                 "Smooth duration, edf", "Markov, p"],
                      [real_row(work, name) for name in ("rotterdam", "colon")])
    study.print_table(f"{cohorts} cohorts of 1,000", ["Truth", "Fitted", "Markov rejected at 5% (%)", "Coverage (%)"], [
        simulated_row(work, "Markov", MARKOV, lambda t, d: 0.06 * math.exp(0.08 * t), SMOOTH, cohorts),
        *(simulated_row(work, "Weibull in duration, shape 0.6", FALLING,
                        lambda t, d: 0.6 * 0.2 * math.pow(0.2 * d, -0.4), fitted, cohorts)
          for fitted in (SMOOTH, "clock: reset, baseline: {family: pspline}"))])


if __name__ == "__main__":
    main()

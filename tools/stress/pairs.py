#!/usr/bin/python3
"""Runs each kind of model with each option and command on a small cohort. Every pair must work, or be refused with
exit status 2. Prints the pairs that did not work, with their messages."""
import argparse
import csv
import random
import signal
import sys
import tempfile
from pathlib import Path

from common import contents, differences, run, start

SUBJECTS = 500
EVENTS = ("entry: entry, events: [{into: ill, status: ill, after: last_healthy, by: first_ill}, "
          "{into: dead, status: dead, at: exit}]")
VISITS = "visits: {time: age, state: state, exact: [dead]}"
MODEL = """states: [healthy, ill, dead]
data: {{id: id, {layout}{data}}}
baseline: {{family: {family}, knots: 4}}
{top}
transitions:
  healthy -> ill: {{covariates: [diploma{term}]}}
  healthy -> dead: {{covariates: [diploma]{strata}}}
  ill -> dead: {{covariates: [diploma]{clock}}}
"""
PLAIN = {"layout": EVENTS, "family": "pspline", "data": "", "top": "", "term": "", "strata": "", "clock": ""}
KINDS: dict[str, dict[str, str]] = {
    "pspline": {},
    "time-dependent": {"term": ", varying(score)"},
    "misclassification": {"layout": VISITS,
                          "top": "misclassification: {ill as healthy: {probability: 0.2, known: true}}"},
    "first_state_at": {"layout": VISITS + ", first_state_at: 60"},
    "random": {"term": ", random(practice)"},
    "frailty": {"top": "frailty: {transitions: [healthy -> ill, ill -> dead]}"},
    "prior": {"top": "prior: {sd: 2.5}"},
    "clock reset": {"clock": ", clock: reset"},
    "smooth duration": {"clock": ", duration: {family: pspline, knots: 3}"},
}
SURVEY = {"data": ", weight: w, cluster: household", "strata": ", baseline: {strata: male}"}


def write_table(path: Path, rows: list[dict[str, str]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def visits_of(subject: dict[str, str], prevalent: bool) -> list[dict[str, str]]:
    seen = {subject["entry"]: "healthy", subject["last_healthy"]: "healthy"}
    if subject["ill"] == "1":
        seen = {**({} if prevalent else seen), subject["first_ill"]: "ill"}
    if subject["dead"] == "1" or subject["ill"] == "1":
        seen[subject["exit"]] = "dead" if subject["dead"] == "1" else "ill"
    return [{**subject, "age": age, "state": state} for age, state in seen.items()]


def write_cohorts(folder: Path) -> None:
    run(folder, "simulate", "registry", "-n", SUBJECTS, "--seed", 3, "-o", "events.csv")
    draw = random.Random(1)
    subjects = [{**row, "id": f"s{i}", "w": f"{1 + i % 3 / 2}", "household": f"{i // 2}", "practice": f"p{i % 15}",
                 "marker": f"{draw.gauss(0, 1):.3f}"}
                for i, row in enumerate(csv.DictReader((folder / "events.csv").open()))]
    write_table(folder / "events.csv", subjects)
    write_table(folder / "visits.csv", [row for i, one in enumerate(subjects) for row in visits_of(one, i % 5 == 0)])
    write_table(folder / "markers.csv", [{"id": one["id"], "marker": one["marker"]} for one in subjects])


def attempt(folder: Path, pair: str, *words: object) -> int:
    process = start(folder, *words)
    errors = process.communicate()[1]
    if process.returncode:
        print(f"{pair}: status {process.returncode}: {errors.strip().splitlines()[-1:]}", flush=True)
    return process.returncode


def resumes(folder: Path, fit: list[object]) -> bool:
    """Interrupts a fit once it reports progress, and compares the resumed result with fit.h5."""
    command = [*fit, "-o", "resumed.h5", "--checkpoint", "saved.h5"]
    process = start(folder, *command)
    next(line for line in process.stderr or [] if "iteration" in line)
    process.send_signal(signal.SIGUSR1)
    process.communicate()
    if "resuming" not in start(folder, *command).communicate()[1]:
        print("The next fit ended before it could be interrupted.")
    return not differences(folder / "resumed.h5", contents(folder / "fit.h5"))


def try_kind(folder: Path, name: str) -> bool:
    settings = {**PLAIN, **KINDS[name]}
    data = "events.csv" if settings["layout"] == EVENTS else "visits.csv"
    (folder / "model.yaml").write_text(MODEL.format(**settings))
    (folder / "survey.yaml").write_text(MODEL.format(**{**settings, **SURVEY}))
    fit: list[object] = ["fit", data, "-m", "model.yaml"]
    if attempt(folder, f"{name}, fit", *fit, "-o", "fit.h5"):
        return False
    commands: dict[str, list[object]] = {
        "weights, clusters and strata": ["fit", data, "-m", "survey.yaml", "-o", "survey.h5"],
        "two ranks": [*fit, "-o", "two.h5", "--cores", 2],
        "sweep": ["sweep", data, "-m", "model.yaml", "-o", "sweep.h5", "--kappa", "healthy -> ill=10:1000:2"],
        "predict": ["predict", "fit.h5", "--from", 70, "--to", 80, "--draws", 5],
        "report": ["report", "fit.h5", "--draws", 2, "-o", "report.html"],
        "simulate": ["simulate", "fit.h5", data, "-o", "again.csv"],
        "states": ["states", "fit.h5", data, "-o", "states.csv"],
        "residuals": ["residuals", "fit.h5", data, "-o", "residuals.csv"],
        "scan": ["scan", "fit.h5", data, "--exposures", "markers.csv", "-o", "scan.tsv"],
        "select": ["select", data, "-m", "model.yaml", "--candidates", "marker", "--lambda", 0.01, "--folds", 2, "-o",
                   "path.h5"],
    }
    statuses = [attempt(folder, f"{name}, {other}", *words) for other, words in commands.items()]
    same = resumes(folder, fit) and not differences(folder / "two.h5", contents(folder / "fit.h5"))
    print(f"{name}: {statuses.count(0)} of {len(statuses)} work; resumed and on two ranks, the bits are "
          f"{'the same' if same else 'NOT the same'}", flush=True)
    return same and set(statuses) <= {0, 2}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=list(KINDS), default=list(KINDS))
    kinds = parser.parse_args().kinds
    with tempfile.TemporaryDirectory() as folder:
        write_cohorts(Path(folder))
        sys.exit(not all([try_kind(Path(folder), name) for name in kinds]))


if __name__ == "__main__":
    main()

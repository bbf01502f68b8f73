#!/usr/bin/python3
"""Runs each kind of model, plain and with weights, clusters and strata, through every command, on two ranks, after
a resume, and from R (pairs.R). Every pair must work, or be one of REFUSED. Prints those that fail."""
import argparse
import csv
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from common import PROGRAM, SOURCE, contents, differences, run, start

sys.path.append(str(SOURCE / "tools" / "bench"))
import genotype_files  # noqa: E402

Row = dict[str, str]

SUBJECTS = 400
INTERRUPT_ATTEMPTS = 20
INTERRUPTED = 75
LAYOUTS = {
    "events": "entry: entry, events: [{into: ill, status: ill, after: last_healthy, by: first_ill}, "
              "{into: dead, status: dead, at: exit}]",
    "visits": "visits: {time: age, state: state, exact: [dead]}",
    "episodes": "episodes: {start: start, stop: stop, event: event}",
}
MODEL = """states: [healthy, ill, dead]
data: {{id: id, {columns}{data}{weights}}}
baseline: {{family: pspline, knots: 4}}
{top}
transitions:
  healthy -> ill: {{covariates: [diploma{term}]}}
  healthy -> dead: {{covariates: [diploma]{strata}}}
  ill -> dead: {{covariates: [diploma]{clock}}}
"""
PLAIN = {"layout": "events", "data": "", "weights": "", "top": "", "term": "", "strata": "", "clock": ""}
DESIGNS: dict[str, dict[str, str]] = {
    "plain": {},
    "survey": {"weights": ", weight: w, cluster: household", "strata": ", baseline: {strata: male}"},
}
# pairs.R has the same kinds, as arguments of hazfit().
KINDS: dict[str, dict[str, str]] = {
    "pspline": {},
    "lcv": {"top": "smoothing: lcv"},
    "adaptive": {"top": "smoothing: adaptive"},
    "time-dependent": {"term": ", varying(score)"},
    "episodes": {"layout": "episodes", "term": ", bmi"},
    "gaps in visits": {"layout": "visits", "term": ", bmi"},
    "misclassification": {"layout": "visits", "data": ", entry_state: estimated",
                          "top": "misclassification: {ill as healthy: {probability: 0.2, known: true}}"},
    "first_state_at": {"layout": "visits", "data": ", first_state_at: 60"},
    "random": {"term": ", random(practice)"},
    "many levels": {"term": ", practice"},
    "frailty": {"top": "frailty: {transitions: [healthy -> ill, ill -> dead]}"},
    "prior": {"top": "prior: {sd: 2.5}"},
    "clock reset": {"clock": ", clock: reset"},
    "smooth duration": {"clock": ", duration: {family: pspline, knots: 3}"},
}
# The pairs that are refused, and what the message must name.
REFUSED = {"random, survey, scan of exposures": "random()", "random, survey, scan of genotypes": "random()"}


def write_table(path: Path, rows: list[Row]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def visits_of(subject: Row, number: int) -> list[Row]:
    """A fifth of the ill are prevalent cases, and some later visits lack bmi."""
    seen = {subject["entry"]: "healthy", subject["last_healthy"]: "healthy"}
    if subject["ill"] == "1":
        seen = {**(seen if number % 5 else {}), subject["first_ill"]: "ill"}
    if subject["dead"] == "1" or subject["ill"] == "1":
        seen[subject["exit"]] = "dead" if subject["dead"] == "1" else "ill"
    return [{**subject, "age": age, "state": state, "bmi": "" if visit and number % 4 == 0 else f"{visit + number % 7}"}
            for visit, (age, state) in enumerate(seen.items())]


def episodes_of(subject: Row, number: int) -> list[Row]:
    """Illness is dated at its diagnosis. A row ends halfway to that, where bmi changes."""
    entry, end = float(subject["entry"]), float(subject["first_ill" if subject["ill"] == "1" else "exit"])
    last = "dead" if subject["dead"] == "1" else "none"
    stops = [((entry + end) / 2, "none"), *[(end, "ill")] * (subject["ill"] == "1"), (float(subject["exit"]), last)]
    starts = [entry, *(stop for stop, _ in stops)]
    return [{**subject, "start": f"{starts[row]}", "stop": f"{stop}", "event": event, "bmi": f"{row + number % 7}"}
            for row, (stop, event) in enumerate(stops)]


def write_cohorts(folder: Path) -> None:
    run(folder, "simulate", "registry", "-n", SUBJECTS, "--seed", 3, "-o", "events.csv")
    draw = np.random.default_rng(1)
    subjects = [{**row, "id": f"s{i}", "w": f"{1 + i % 3 / 2}", "household": f"{i // 2}", "practice": f"p{i // 2 % 11}",
                 "marker": f"{draw.normal():.3f}"}
                for i, row in enumerate(csv.DictReader((folder / "events.csv").open()))]
    write_table(folder / "events.csv", subjects)
    for name, rows_of in ("visits", visits_of), ("episodes", episodes_of):
        write_table(folder / f"{name}.csv", [row for i, one in enumerate(subjects) for row in rows_of(one, i)])
    write_table(folder / "markers.csv", [{"id": one["id"], "marker": one["marker"]} for one in subjects])
    genotype_files.write_bed(folder / "variants", [one["id"] for one in subjects], draw.binomial(2, 0.3, (3, SUBJECTS)))


def works(folder: Path, pair: str, words: list[object]) -> bool:
    process = start(folder, *words)
    errors = process.communicate()[1]
    expected = process.returncode == 2 and REFUSED[pair] in errors if pair in REFUSED else process.returncode == 0
    if not expected:
        print(f"FAILED {pair}: status {process.returncode}: {errors.strip().splitlines()[-1:]}", flush=True)
    return expected


def interrupt(folder: Path, pair: str, words: list[object]) -> bool:
    """Leaves a checkpoint. A quick fit may end before the signal arrives, and is then run again."""
    for _ in range(INTERRUPT_ATTEMPTS):
        process = start(folder, *words)
        next(line for line in process.stderr or [] if "iteration" in line)
        process.send_signal(signal.SIGUSR1)
        process.communicate()
        if process.returncode != 0:
            break
    saved = process.returncode == INTERRUPTED and (folder / "saved.h5").exists()
    if not saved:
        print(f"FAILED {pair}, interrupt: status {process.returncode}, and nothing to resume", flush=True)
    return saved


def has_bits_of_fit(folder: Path, pair: str, result: str) -> bool:
    differing = differences(folder / result, contents(folder / "fit.h5"))
    if differing:
        print(f"FAILED {pair}: {result} differs from fit.h5 in {differing[:3]}", flush=True)
    return not differing


def try_model(folder: Path, pair: str, data: str, fit: list[object]) -> bool:
    model: list[object] = [data, "-m", "model.yaml"]
    resume = [*fit, "-o", "resumed.h5", "--checkpoint", "saved.h5"]
    predict: list[object] = ["predict", "fit.h5", "--from", 70, "--to", 80]
    commands: dict[str, list[object]] = {
        "resume": resume,
        "two ranks": [*fit, "-o", "two.h5", "--cores", 2],
        "check": ["check", *model],
        "sweep": ["sweep", *model, "-o", "sweep.h5", "--kappa", "healthy -> ill=10:1000:2"],
        "predict": [*predict, "--draws", 5],
        "standardize": [*predict, data, "--standardize", "--what", "probability", "--draws", 0],
        "report": ["report", "fit.h5", "--draws", 2, "-o", "report.html"],
        "simulate": ["simulate", "fit.h5", data, "-o", "again.csv"],
        "states": ["states", "fit.h5", data, "-o", "states.csv"],
        "residuals": ["residuals", "fit.h5", data, "-o", "residuals.csv"],
        "scan of exposures": ["scan", "fit.h5", data, "--exposures", "markers.csv", "-o", "scan.tsv"],
        "scan of genotypes": ["scan", "fit.h5", data, "--genotypes", "variants.bed", "-o", "scan.tsv"],
        "select": ["select", *model, "--candidates", "marker", "--lambda", 0.01, "--folds", 2, "-o", "path.h5"],
    }
    if not works(folder, f"{pair}, fit", [*fit, "-o", "fit.h5"]) or not interrupt(folder, pair, resume):
        return False
    return (all([works(folder, f"{pair}, {name}", words) for name, words in commands.items()])
            and all([has_bits_of_fit(folder, pair, result) for result in ("resumed.h5", "two.h5")]))


def run_r(folder: Path, *words: object) -> bool:
    environment = {**os.environ, "PATH": f"{PROGRAM.parent}:{os.environ['PATH']}", "R_LIBS": str(folder)}
    return subprocess.run([*map(str, words)], cwd=folder, env=environment, stdout=subprocess.DEVNULL).returncode == 0


def try_kind(folder: Path, kind: str) -> bool:
    outcomes = []
    for design, survey in DESIGNS.items():
        settings = {**PLAIN, **KINDS[kind], **survey}
        data = f"{settings['layout']}.csv"
        (folder / "model.yaml").write_text(MODEL.format(columns=LAYOUTS[settings["layout"]], **settings))
        solver = "arrow" if kind == "many levels" else "auto"
        fit: list[object] = ["fit", data, "-m", "model.yaml", "--solver", solver]
        outcomes.append(try_model(folder, f"{kind}, {design}", data, fit))
    # R repeats the survey's fit, which is now in fit.h5.
    outcomes.append(run_r(folder, "Rscript", Path(__file__).resolve().with_suffix(".R"), kind, data))
    print(f"{kind}: {'passed' if all(outcomes) else 'FAILED'}", flush=True)
    return all(outcomes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=list(KINDS), default=list(KINDS))
    kinds = parser.parse_args().kinds
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_cohorts(folder)
        installed = run_r(folder, "R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", SOURCE / "tools/r/hazfit")
        sys.exit(not (installed and all([try_kind(folder, kind) for kind in kinds])))


if __name__ == "__main__":
    main()

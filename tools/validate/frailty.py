#!/usr/bin/python3
"""The frailty: against lme4 on recurrent infections, and by recovery from panel data with and without selection."""
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from study import Study, arguments, print_table

RECURRENT = """
states: [even, odd]
data: {id: id, episodes: {start: tstart, stop: tstop, event: event}}
frailty: {transitions: [even -> odd, odd -> even]}
transitions:
  even -> odd: {baseline: {family: constant}, covariates: [treat, age]}
  odd -> even:
    baseline: {same_as: even -> odd}
    fixed: {log_ratio: 0}
    covariates: [treat, age]
    shared: {treat: even -> odd, age: even -> odd}
"""

PANEL = """
states: [well, disabled, dead]
data:
  id: id
  visits: {time: time, state: state, exact: [dead]}
  %s
reference: zero
frailty: {transitions: [well -> disabled, well -> dead, disabled -> dead]%s}
transitions:
  well -> disabled: {baseline: {family: constant, initial: [0.15]}, covariates: [x], initial: {x: 0.5}}
  disabled -> well: {baseline: {family: constant, initial: [0.4]}}
  well -> dead: {baseline: {family: constant, initial: [0.02]}}
  disabled -> dead: {baseline: {family: constant, initial: [0.1]}}
simulate: {entry: %s, follow_up: 8, visit_gap: [0.5, 1.5], columns: {x: {probability: 0.5}}}
"""
EFFECT, FROM_ZERO = 0.5, "first_state_at: 0"


def compare_with_lme4(study: Study) -> None:
    data = study.folder / "cgd.csv"
    peer = subprocess.check_output(["Rscript", str(Path(__file__).with_suffix(".R")), str(data)], text=True).split()
    fit = study.fit("cgd", data, RECURRENT)
    own = [row[key] for key in ("estimate", "se") for row in fit["coefficients"][:2]] + [fit["frailty"]["sd"]]
    print_table("Recurrent infections", ["", "Treatment", "Age", "SE", "SE", "Frailty"],
                [["lme4", *(f"{float(value):.5f}" for value in peer)], ["hazfit", *(f"{value:.5f}" for value in own)]])


def describe(name: str, sd: float, fits: list[Any]) -> list[object]:
    frailties, effects = [fit["frailty"] for fit in fits], [fit["coefficients"][0] for fit in fits]
    covered = [one["lower"] <= sd <= (one["upper"] or np.inf) for one in frailties]
    return [name, sd, f"{np.mean([one['sd'] for one in frailties]):.2f}", f"{np.mean(covered):.0%}",
            f"{np.mean([one['estimate'] for one in effects]):.2f}",
            f"{np.mean([one['lower'] <= np.exp(EFFECT) <= one['upper'] for one in effects]):.0%}",
            f"{np.mean([fit['baselines'][0]['parameters'][0] for fit in fits]):.3f}"]


def recover(study: Study, sd: float, entry: str, keys: list[str], seeds: range) -> list[list[object]]:
    """The first of `keys` is the truth."""
    truth = study.model("truth", PANEL % (keys[0], f", fixed: {sd}", entry))
    fits: dict[str, list[Any]] = {key: [] for key in keys}
    for seed in seeds:
        data = study.simulate("panel.csv", truth, 400, seed)
        for key in keys:
            fits[key].append(study.fit("panel", data, PANEL % (key, "", entry)))
    return [describe(f"entry at {entry}; {key or 'default'}", sd, fits[key]) for key in keys]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--cohorts", type=int, default=100, help="for each of the first two rows")
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    study = Study(options.keep)
    compare_with_lme4(study)
    seeds = range(options.first_seed, options.first_seed + (2 if options.quick else options.cohorts))
    rows = [row for sd in (0, 0.8) for row in recover(study, sd, "0", [""], seeds)]
    rows += recover(study, 0.8, "[0, 15]", [FROM_ZERO, ""], seeds[:len(seeds) // 2])
    print_table("Panel data", ["Design", "True SD", "Mean", "Covered", "Mean of x", "Covered", "Rate of onset"], rows)


if __name__ == "__main__":
    main()

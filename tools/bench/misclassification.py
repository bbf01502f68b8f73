#!/usr/bin/python3
"""Misclassified states: hazfit beside msm on 20,000 subjects, and a million subjects with psplines on two cores."""
import argparse
import json
import resource
import sys
import tempfile
from pathlib import Path

import yaml  # type: ignore[import]

import measure
import peers

# cav's model, with its estimates as the truth.
GRADES = """
states: [well, mild, severe, dead]
data: {id: id, visits: {time: years, state: state, codes: {1: well, 2: mild, 3: severe, 4: dead}, exact: [dead]},
       entry_state: {well: 1}}
baseline: {family: constant}
transitions:
  well -> mild: {baseline: {initial: [0.10]}}
  well -> dead: {baseline: {initial: [0.04]}}
  mild -> severe: {baseline: {initial: [0.23]}}
  mild -> dead: {baseline: {initial: [0.034]}}
  severe -> dead: {baseline: {initial: [0.31]}}
misclassification:
  well as mild: {probability: 0.008}
  mild as well: {probability: 0.245}
  mild as severe: {probability: 0.05}
  severe as mild: {probability: 0.124}
simulate: {entry: 0, follow_up: [3, 12], visit_gap: [1, 2]}
"""


def simulate(model: str, subjects: int, path: Path) -> Path:
    path.with_name("design.yaml").write_text(model)
    return measure.simulate(str(path.with_name("design.yaml")), subjects, path)


def timed_fit(cohort: Path, model: Path, ranks: int) -> tuple[measure.Fit, float]:
    """The fit, and the processor time of its whole process."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = measure.hazfit("fit", cohort, "-m", model, "-o", cohort.with_name("fit.h5"), ranks=ranks)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (measure.Fit(done.seconds, done.peak_bytes, measure.summary(cohort.with_name("fit.h5"))),
            after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)


def beside_msm(folder: Path, subjects: int, bound: float) -> None:
    """Both start from the values of tests/models/cav-misclassified.yaml, and compute standard errors. Of
    hazfit's short runs, the median of five counts."""
    if not peers.installed("msm"):
        print("msm is not installed.\n")
        return
    cohort, model = simulate(GRADES, subjects, folder / "grades.csv"), folder / "start.yaml"
    start = (measure.MODELS / "cav-misclassified.yaml").read_text()
    model.write_text(start.replace("PTNUM", "id"))
    ours, seconds = sorted((timed_fit(cohort, model, 1) for _ in range(5)), key=lambda run: run[1])[2]
    output = measure.run(["Rscript", Path(__file__).with_suffix(".R"), cohort, bound * seconds]).output
    theirs = json.loads(output.splitlines()[-1])
    ended = theirs["loglik"] is not None
    measure.print_table(
        ["Subjects", "msm, the call alone (CPU s)", "hazfit, the whole process (CPU s)", "Ratio",
         "hazfit's log-likelihood less msm's"],
        [[f"{subjects:,}", f"{theirs['seconds']:.0f}" + ("" if ended else ", stopped unfinished"), f"{seconds:.3f}",
          ("" if ended else "over ") + f"{theirs['seconds'] / seconds:,.0f}",
          f"{ours.summary['loglik'] - theirs['loglik']:.1e}" if ended else ""]])


def illness_death(folder: Path, subjects: int) -> None:
    sys.path.insert(0, str(measure.SOURCE / "tools" / "validate"))
    import hidden_states
    design = hidden_states.DESIGNS["illness-death"]
    cohort, model = simulate(yaml.safe_dump(design, sort_keys=False), subjects, folder / "ill.h5"), folder / "ill.yaml"
    model.write_text(yaml.safe_dump(hidden_states.blind_model("illness-death"), sort_keys=False))
    fit, seconds = timed_fit(cohort, model, 2)
    measure.print_table(["Subjects", "Two cores, s", "CPU s", "Passes", "Peak memory of a rank, MB"],
                        [[f"{subjects:,}", f"{fit.seconds:.1f}", f"{seconds:.1f}", f"{fit.passes:.1f}",
                          f"{fit.peak_bytes / 1e6:.0f}"]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the subjects")
    parser.add_argument("--only", choices=["msm", "million"])
    parser.add_argument("--bound", type=float, default=float("inf"),
                        help="stop msm once it has used this many times hazfit's time")
    options = parser.parse_args()
    divisor = 10 if options.quick else 1
    with tempfile.TemporaryDirectory() as folder:
        if options.only != "million":
            beside_msm(Path(folder), 20_000 // divisor, options.bound)
        if options.only != "msm":
            illness_death(Path(folder), 1_000_000 // divisor)


if __name__ == "__main__":
    main()

#!/usr/bin/python3
"""One factor of many levels on three transitions, fixed and random: the fit, and the commands that read its result."""
import argparse
import tempfile
from pathlib import Path

import measure

SUBJECTS_A_LEVEL, MOST_LEVELS = 50, 100_000
# Near the `registry` design, with a standard deviation of 0.2 between practices.
TRUTH = measure.REGISTRY[:measure.REGISTRY.index("baseline:")] + "reference: zero\ntransitions:\n" + "".join(f"""\
  {name}:
    baseline: {{family: gompertz, initial: {baseline}}}
    covariates: [male, score, random(practice)]
    initial: {{male: {male}, score: {score}, random(practice): 0.2}}
""" for name, baseline, male, score in [("healthy -> ill", [6e-7, 0.125], -0.1, 0.3),
                                        ("healthy -> dead", [9e-6, 0.1], 0.5, 0.1),
                                        ("ill -> dead", [6e-4, 0.065], 0.4, 0.05)]) + """\
simulate:
  entry: [65, 85]
  follow_up: [12, 20]
  visit_gap: [2, 3]
  columns: {male: {probability: 0.45}, practice: {levels: %d}}
"""


def simulate(folder: Path, subjects: int, levels: int) -> Path:
    (folder / "truth.yaml").write_text(TRUTH % levels)
    return measure.simulate(str(folder / "truth.yaml"), subjects, folder / "cohort.h5")


def model(term: str) -> str:
    return measure.DEFAULTS.replace("[male, diploma, birth_year, score]", f"[male, score, {term}]")


def fit_and_read(cohort: Path, term: str) -> list[str]:
    two, one = (measure.fit(cohort, model(term), ranks=ranks) for ranks in (2, 1))
    result = cohort.with_name("fit.h5")
    readers = [measure.hazfit("summary", result, "--json"),
               measure.hazfit("predict", result, "--from", 70, "--to", 80),
               measure.hazfit("report", result, "-o", cohort.with_name("report.html"))]
    return [f"{one.seconds:.1f}", f"{two.seconds:.1f}", f"{one.peak_bytes / 1e6:.0f}", f"{two.peak_bytes / 1e6:.0f}",
            f"{one.passes:.0f}", f"{result.stat().st_size / 1e6:.0f}", *(f"{run.seconds:.1f}" for run in readers)]


def time_refusal(folder: Path) -> float:
    cohort = folder / "past.csv"
    cohort.write_text("entry,ill,last_healthy,first_ill,dead,exit,male,score,practice\n" + "".join(
        f"70,0,72,72,{level % 2},73,{level % 3 % 2},{level % 7},{level}\n" for level in range(MOST_LEVELS + 1)))
    (folder / "model.yaml").write_text(model("random(practice)"))
    return measure.hazfit("fit", cohort, "-m", folder / "model.yaml", "-o", folder / "past.h5", accept=[2]).seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--levels", type=int, nargs="+", default=[4_000, 20_000], help=f"up to {MOST_LEVELS}")
    parser.add_argument("--quick", action="store_true", help="only the first")
    options, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as name:
        for levels in options.levels[:1 if options.quick else None]:
            cohort = simulate(Path(name), SUBJECTS_A_LEVEL * levels, levels)
            rows += [[f"{levels:,} {kind}", f"{SUBJECTS_A_LEVEL * levels:,}", *fit_and_read(cohort, term)]
                     for kind, term in [("fixed", "factor(practice)"), ("random", "random(practice)")]]
        measure.print_table(["Levels", "Subjects", "One rank, s", "Two ranks, s", "One rank, MB",
                             "Larger of two ranks, MB", "Passes", "File, MB", "`summary --json`, s", "`predict`, s",
                             "`report`, s"], rows)
        print(f"{MOST_LEVELS + 1:,} levels are refused in {time_refusal(Path(name)):.1f} s.\n")


if __name__ == "__main__":
    main()

#!/usr/bin/python3
"""Joly, Commenges, Helmer and Letenneur (2002): the simulation study of section 4, and the bias of equation 1."""
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy import interpolate, optimize, stats

from study import Study, arguments, print_table, with_error

ONSET = "{into: ill, status: ill, after: last_healthy, by: first_ill}"
SURVIVAL = f"states: [healthy, ill]\ndata:\n  entry: entry\n  events: [{ONSET}]\n"
ILLNESS_DEATH = ("states: [healthy, ill, dead]\n"
                 f"data:\n  entry: entry\n  events: [{ONSET}, {{into: dead, status: dead, at: exit}}]\n")
SUBJECTS = 3000
TIMES = [6, 8, 10, 12, 14, 18, 22, 26]


def model(*baselines: str) -> str:
    """Survival for one baseline, illness-death for three."""
    names = ["healthy -> ill", "healthy -> dead", "ill -> dead"]
    lines = [f"  {name}: {{baseline: {{{baseline}}}}}\n" for name, baseline in zip(names, baselines)]
    return (SURVIVAL if len(baselines) == 1 else ILLNESS_DEATH) + "transitions:\n" + "".join(lines)


def true_incidence(time: Any) -> Any:
    late, early = stats.gamma(37, scale=1 / 1.5), stats.gamma(20, scale=1 / 2)
    return (0.6 * late.pdf(time) + 0.4 * early.pdf(time)) / (0.6 * late.sf(time) + 0.4 * early.sf(time))


def true_model() -> str:
    """The design as a model file, so that a report can draw it: its incidence is a spline with a knot each year."""
    knots, times = np.arange(53.0), np.linspace(0, 52, 1000)
    padded = np.pad(knots, 3, mode="edge")
    splines = interpolate.BSpline.design_matrix(times, padded, 3).toarray() * 4 / (padded[4:] - padded[:-4])
    weights = np.maximum(optimize.nnls(splines, true_incidence(times))[0], 1e-12)
    return model(f"knots: {knots.tolist()}, kappa: 1, initial: {weights.tolist()}",
                 "family: weibull, initial: [3, 0.04]", "family: weibull, initial: [2.5, 0.08]")


def compare_counts(study: Study, cohorts: int) -> None:
    path = study.simulate("many.csv", "joly2002", cohorts * SUBJECTS, 1, "--truth")
    rows: Any = np.genfromtxt(path, delimiter=",", names=True)
    seen, dead = rows["ill"] == 1, rows["dead"] == 1
    groups = [("Seen ill", 965, seen), ("Seen ill, then dead", 887, seen & dead),
              ("Dead, never seen ill", 1181, dead & ~seen),
              ("of whom were ill", 358, dead & ~seen & np.isfinite(rows["onset"]))]
    print_table(f"Counts among {SUBJECTS:,} subjects.", ["Subjects", "Paper", f"Mean (SD) of {cohorts} cohorts"],
                [[name, f"{printed:,}", f"{counts.mean():,.0f} ({counts.std(ddof=1):.0f})"]
                 for name, printed, members in groups for counts in [members.reshape(cohorts, -1).sum(axis=1)]])


def fit_both(study: Study, subjects: int, onset_knots: object, death_knots: object) -> list[list[float]]:
    """The incidence at TIMES by each analysis."""
    cohort = study.simulate("cohort.h5", "joly2002", subjects, 1)
    study.fit("illness-death", cohort, model(f"knots: {onset_knots}", *[f"knots: {death_knots}"] * 2))
    study.fit("survival", cohort, model(f"knots: {onset_knots}"))
    options = ["--from", 0, "--to", ",".join(map(str, TIMES)), "--what", "intensity", "--draws", 0]
    return [[float(row["estimate"]) for row in study.predict(name, *options) if row["target"] == "healthy -> ill"]
            for name in ("illness-death", "survival")]


def draw(study: Study) -> str:
    study.fit("truth", study.folder / "cohort.h5", true_model(), "--max-iter", 0)
    page = study.report(["illness-death", "survival", "truth"], "--label", "Illness-death model", "--label",
                        "Survival analysis, with death as censoring", "--label", "Truth",
                        "--from", 5, "--to", 28, "--draws", 0, "--time-label", "Time (years)")
    return str(re.findall(r'data-name="intensities">\n(<svg.*?</svg>\n)', page, re.DOTALL)[0])


def asymptotic_bias(onset: float, healthy_death: float, ill_death: float, visit: float) -> float:
    """Equation 1."""
    excess = ill_death - healthy_death
    return math.log((onset * math.exp(-excess * visit) - excess * math.exp(-onset * visit)) / (onset - excess)) / visit


def compare_bias(study: Study, subjects: int) -> None:
    rows = []
    for seed, (ill_death, visit) in enumerate([(0.05, 2), (0.25, 2), (0.25, 5), (0.55, 5)], 1):
        rates = (0.03, 0.05, ill_death)
        design = model(*(f"family: constant, initial: [{rate}]" for rate in rates))
        design += f"simulate: {{entry: 0, visit_gap: {visit}, follow_up: {1.9 * visit}}}\n"
        cohort = study.simulate("one-visit.h5", study.model("one-visit", design), subjects, seed)
        fits = [study.fit("constant", cohort, model(*["family: constant"] * count))["baselines"][0] for count in (1, 3)]
        rows.append([ill_death, visit, f"{asymptotic_bias(*rates, visit):.5f}",
                     *(with_error(fit["parameters"][0] - rates[0], fit["se"][0], 5) for fit in fits)])
    print_table(f"Bias (SE) of an incidence of 0.03, where the healthy die at a rate of 0.05; {subjects:,} subjects.",
                ["Mortality of the ill", "Time of the visit", "Equation 1", "Survival fit", "Illness-death fit"], rows)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--figure", type=Path, metavar="FILE.svg", help="save the paper's figures 3 and 4, redrawn")
    options = parser.parse_args()
    study = Study(options.keep)
    compare_counts(study, 10 if options.quick else 100)
    large = 5000 if options.quick else 100_000
    columns = [true_incidence(TIMES), *fit_both(study, SUBJECTS, 12, 7), *fit_both(study, large, "auto", "auto")]
    print_table("Incidence of illness. The small cohort has the paper's knots, and the large one automatic knots.",
                ["Time", "Truth", *(f"{name}, {size:,}" for size in (SUBJECTS, large)
                                    for name in ("Illness-death", "Survival"))],
                [[time, *(f"{column[i]:.4f}" for column in columns)] for i, time in enumerate(TIMES)])
    figure = draw(study)
    if options.figure:
        options.figure.write_text(figure)
    compare_bias(study, 20_000 if options.quick else 1_000_000)


if __name__ == "__main__":
    main()

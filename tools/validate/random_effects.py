#!/usr/bin/python3
"""random() as its levels get smaller: the bias of Laplace's method, and the coverage of the intervals."""
import h5py
import numpy as np

import study

LEVELS, SUBJECTS_AN_EVENT, COEFFICIENT = 100, 4, 0.5
MODEL = """states: [alive, dead]
data: {events: [{into: dead, status: dead, at: time}]}
reference: zero
transitions: {alive -> dead: {baseline: {family: constant}, covariates: [x, random(centre)]}}
"""


def replicate(work: study.Study, events: float, sd: float, seed: int) -> list[float]:
    """The estimate of sd; whether it, the coefficient and the levels are covered; and the median level's error."""
    random = np.random.default_rng(seed)
    centre = np.repeat(np.arange(LEVELS), round(SUBJECTS_AN_EVENT * events))
    effects, x = random.normal(0, sd, LEVELS), random.normal(size=len(centre))
    rate = 0.3 * np.exp(-(sd ** 2 + COEFFICIENT ** 2) / 2)
    time = random.exponential(1 / (rate * np.exp(COEFFICIENT * x + effects[centre])))
    data, result = work.folder / "cohort.csv", work.folder / "fit.h5"
    np.savetxt(data, np.column_stack([np.minimum(time, 1), time < 1, x, centre]), "%.8g", ",",
               header="time,dead,x,centre", comments="")
    work.fit("fit", data, MODEL)
    with h5py.File(result) as fit:
        found, lower, upper = (fit["random_effects"][name][0] for name in ("sd", "lower", "upper"))
        estimates, errors = fit["parameters/estimate"][:], np.nan_to_num(fit["parameters/se"][:])
    covered = np.abs(estimates[1:] - np.r_[COEFFICIENT, effects]) <= 1.96 * errors[1:]
    return [found, lower <= sd <= upper, covered[0], covered[1:].mean(), np.log(estimates[0] / rate)]


def main() -> None:
    arguments = study.arguments(__doc__).parse_args()
    work, count, rows = study.Study(arguments.keep), 10 if arguments.quick else 50, []
    for sd in (0.5, 1.0):
        for events in (0.5, 2, 5, 20):
            means = np.mean([replicate(work, events, sd, seed) for seed in range(count)], axis=0)
            rows.append([sd, events, f"{means[0]:.2f}", *(f"{100 * share:.0f}" for share in means[1:4]),
                         f"{100 * np.expm1(means[4]):+.0f}%"])
    study.print_table(f"{count} cohorts of {LEVELS} levels each",
                      ["True SD", "Events a level", "Mean estimate", "Coverage: SD", "Coefficient", "Levels",
                       "Bias of the median level's intensity"], rows)


if __name__ == "__main__":
    main()

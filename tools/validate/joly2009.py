#!/usr/bin/python3
"""Joly, Durand, Helmer and Commenges (2009): tables 2 and 3, for dementia, institution and death.

The Paquid cohort is not public, so the data are SIMULATED. The truth has the log ratios of table 2, and Gompertz
baselines, with the mortality chosen to bring its life expectancies close to table 3.
"""
from typing import Any, Sequence

import numpy as np
from scipy import integrate, optimize

from study import Study, arguments, print_table, with_error, with_interval

STATES = ["healthy", "demented", "institution", "both", "dead"]
DATA = """states: [healthy, demented, institution, both, dead]
data:
  entry: entry
  events:
    - {into: [demented, both], status: dementia, after: last_visit_free, by: first_visit_demented}
    - {into: [institution, both], status: institution, at: institution_time}
    - {into: dead, status: death, at: exit}
  time_label: Age (years)
"""
SCHEME = "simulate: {entry: [65, 90], follow_up: 13, visit_gap: [1, 3]}\n"
# The healthy have a baseline towards each of these states; table 2's transitions are proportional to one of those.
TARGETS = [1, 2, 4]
PROPORTIONAL = [(1, 4, 2), (2, 4, 2), (3, 4, 2), (1, 3, 1), (2, 3, 0)]
SIZES = {"women": 2133, "men": 1540}
TABLE_2 = {"women": [(1.13, 0.18), (1.29, 0.17), (1.83, 0.11), (1.83, 0.15), (0.92, 0.19)],
           "men": [(2.25, 0.17), (1.79, 0.18), (1.57, 0.18), (2.39, 0.24), (-0.84, 1.04)]}
AGES = [70, 80, 90]
TABLE_3 = {"women": [[15.92, 10.99, 10.54, 8.19], [9.02, 5.91, 5.68, 4.40], [5.19, 3.12, 3.02, 2.29]],
           "men": [[12.95, 6.94, 4.90, 5.76], [7.80, 3.87, 2.66, 3.19], [5.33, 2.35, 1.60, 1.95]]}
HORIZON = 100


def expectancies(sex: str, baselines: Any) -> Any:
    """By age and living state, from the backward equation de/dt = -1 - Q e. A baseline is its log at 80 and slope."""
    def slope(age: float, years: Any) -> Any:
        rates = np.exp(baselines[:, 0] + baselines[:, 1] * (age - 80))
        moves = np.zeros((4, 5))
        moves[0, TARGETS] = rates
        for (origin, target, baseline), (log_ratio, _) in zip(PROPORTIONAL, TABLE_2[sex]):
            moves[origin, target] = rates[baseline] * np.exp(log_ratio)
        return -1 - moves[:, :4] @ years + moves.sum(axis=1) * years

    return integrate.solve_ivp(slope, (HORIZON, AGES[0]), np.zeros(4), t_eval=AGES[::-1], rtol=1e-6).y.T[::-1]


def calibrate(sex: str) -> Any:
    """Table 3 sets the mortality. It says little about dementia and institution, which keep plausible values."""
    def baselines(mortality: Any) -> Any:
        return np.array([[np.log(0.025), 0.12], [np.log(0.012), 0.12], mortality])

    def residuals(mortality: Any) -> Any:
        return np.log(expectancies(sex, baselines(mortality)) / TABLE_3[sex]).ravel()

    return baselines(optimize.least_squares(residuals, [np.log(0.03), 0.09], diff_step=1e-3).x)


def model(baselines: Sequence[str], log_ratios: Sequence[str]) -> str:
    lines = [f"  healthy -> {STATES[target]}: {{baseline: {{{keys}}}}}\n" for target, keys in zip(TARGETS, baselines)]
    lines += [f"  {STATES[origin]} -> {STATES[target]}: "
              f"{{baseline: {{same_as: healthy -> {STATES[TARGETS[baseline]]}{keys}}}}}\n"
              for (origin, target, baseline), keys in zip(PROPORTIONAL, log_ratios)]
    return DATA + "transitions:\n" + "".join(lines)


def analyse(study: Study, sex: str, seed: int, large: int, draws: int) -> tuple[list[list[str]], list[list[str]]]:
    """The rows of the two tables."""
    baselines = calibrate(sex)
    design = model([f"family: gompertz, initial: [{np.exp(at_80 - 80 * slope)}, {slope}]"
                    for at_80, slope in baselines],
                   [f", initial: [{log_ratio}]" for log_ratio, _ in TABLE_2[sex]])
    ratios = [[sex, f"{STATES[origin]} -> {STATES[target]}", with_error(*printed)]
              for (origin, target, _), printed in zip(PROPORTIONAL, TABLE_2[sex])]
    years = [[sex, str(age), state, f"{printed:.2f}", f"{true:.2f}"]
             for age, *values in zip(AGES, TABLE_3[sex], expectancies(sex, baselines))
             for state, printed, true in zip(STATES, *values)]
    for name, size, count in [(sex, SIZES[sex], draws), (f"many-{sex}", large, 0)]:
        cohort = study.simulate(f"{name}-cohort.h5", study.model("design", design + SCHEME), size, seed)
        for row, fitted in zip(ratios, study.fit(name, cohort, model(["knots: 7"] * 3, [""] * 5))["coefficients"]):
            row.append(with_error(fitted["estimate"], fitted["se"]))
        for row, predicted in zip(years, study.predict(name, "--from", "70:90:10", "--to", HORIZON, "--what",
                                                       "life_expectancy", "--draws", count)):
            row.append(with_interval(predicted))
    return ratios, years


def main() -> None:
    options = arguments(__doc__).parse_args()
    study = Study(options.keep)
    large, draws = (3000, 50) if options.quick else (200_000, 2000)
    women, men = (analyse(study, sex, seed, large, draws) for seed, sex in enumerate(SIZES, 1))
    fits = ["Paquid's size", f"{large:,} subjects"]
    print_table("Table 2: log ratios (SE) on simulated cohorts, whose truth is the paper's estimate.",
                ["Sex", "Transition", "Paper", *fits], women[0] + men[0])
    print_table(f"Table 3: life expectancies in years, up to age {HORIZON}, on the same cohorts.",
                ["Sex", "Age", "State", "Paper", "Simulated truth", *fits], women[1] + men[1])
    if options.keep:
        study.report(list(SIZES))


if __name__ == "__main__":
    main()

#!/usr/bin/python3
"""What data.first_state_at does to the intervals for incidence, in simulated cohorts and in survival::nafld."""
import statistics
from math import exp, log

import study
from study import Row, Study

import measure

AGES = [55, 65, 70, 80, 90]
LEVEL, SLOPE = 2e-6, 0.115
TRANSITIONS = "transitions: {healthy -> ill: {}, healthy -> dead: {}, ill -> dead: {}}\nbaseline: {family: pspline}\n"
VISITS = """states: [healthy, ill, dead]
data:
  id: id
  visits: {time: age, state: state, exact: [dead], codes: {1: healthy, 2: ill, 3: dead, 9: [healthy, ill]}}
"""
TRUTH = VISITS + f"""  first_state_at: 50
baseline: {{family: gompertz}}
transitions:
  healthy -> ill: {{baseline: {{initial: [{LEVEL}, {SLOPE}]}}}}
  healthy -> dead: {{baseline: {{initial: [1e-5, 0.1]}}}}
  ill -> dead: {{baseline: {{initial: [4e-4, 0.07]}}}}
simulate: {{entry: [65, 90], follow_up: 5, visit_gap: 2.5}}
"""
NAFLD = """library(survival)
onsets <- subset(nafld3, event == "diabetes")
days <- onsets$days[match(nafld1$id, onsets$id)]
ill <- !is.na(days) & days <= nafld1$futime
cohort <- with(nafld1, data.frame(entry = age + 0.5, ill = as.integer(ill), dead = status,
                                  exit = age + 0.5 + futime / 365.25, onset = age + 0.5 + days / 365.25))
cohort$onset[!ill] <- cohort$exit[!ill]
cohort$found <- pmax(cohort$onset, cohort$entry)
write.csv(cohort, commandArgs(TRUE), row.names = FALSE)
"""


def incidence(work: Study, name: str, ages: list[int]) -> list[Row]:
    times = ",".join(map(str, ages))
    rows = work.predict(name, "--from", ages[0], "--to", times, "--what", "intensity", "--draws", 500)
    return [row for row in rows if row["target"] == "healthy -> ill"]


def simulated(work: Study, cohorts: int) -> None:
    widths: dict[tuple[bool, int], list[float]] = {}
    covered: dict[tuple[bool, int], list[bool]] = {}
    for seed in range(1, cohorts + 1):
        data = work.simulate("cohort.csv", work.model("truth", TRUTH), 2000, seed)
        for keyed in [False, True]:
            work.fit("fit", data, VISITS + "  first_state_at: 50\n" * keyed + TRANSITIONS)
            ages = AGES if keyed else AGES[2:]
            for age, row in zip(ages, incidence(work, "fit", ages)):
                lower, upper = float(row["lower"]), float(row["upper"])
                widths.setdefault((keyed, age), []).append(log(upper / lower))
                covered.setdefault((keyed, age), []).append(lower <= LEVEL * exp(SLOPE * age) <= upper)
    study.print_table(
        f"{cohorts} cohorts of 2,000: the median of upper / lower limit, and coverage", ["Age", *map(str, AGES)],
        [[title, *(f"{exp(statistics.median(widths[keyed, age])):.2f}, {statistics.mean(covered[keyed, age]):.0%}"
                   if (keyed, age) in widths else "" for age in AGES)]
         for keyed, title in [(False, "Conditional on the state at entry"), (True, "`first_state_at: 50`")]])


def nafld(work: Study) -> None:
    data, ages = work.folder / "nafld.csv", [25, 30, 40, 60, 80]
    script = work.folder / "nafld.R"
    script.write_text(NAFLD)
    measure.run(["Rscript", script, data])

    def row(title: str, column: str, key: str, *options: str) -> list[str]:
        events = f"[{{into: ill, status: ill, at: {column}}}, {{into: dead, status: dead, at: exit}}]"
        model = f"states: [healthy, ill, dead]\ndata: {{entry: entry, events: {events}{key}}}\n{TRANSITIONS}"
        work.fit("nafld", data, model, *options)
        return [title, *("{:.1f} [{:.1f}, {:.1f}]".format(*(1000 * float(one[name]) for name in
                                                            ("estimate", "lower", "upper")))
                         for one in incidence(work, "nafld", ages))]

    study.print_table("nafld: diabetes per 1,000 years", ["Prevalent cases", *map(str, ages)], [
        row("Left out", "onset", "", "--drop-invalid"), row("Kept, onset unknown", "found", ", first_state_at: 0"),
        row("Kept, onset dated", "onset", ", first_state_at: 0")])


def main() -> None:
    arguments = study.arguments(__doc__).parse_args()
    work = Study(arguments.keep)
    nafld(work)
    simulated(work, 3 if arguments.quick else 100)


if __name__ == "__main__":
    main()

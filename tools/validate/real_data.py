#!/usr/bin/python3
"""Public cohorts with exact times: state probabilities against Aalen-Johansen, and coefficients against coxph."""
import csv
from pathlib import Path

import study
from study import Row, Study

import measure

# A probability agrees if it is this close to Aalen-Johansen, or inside its 95% interval.
TOLERANCE = 0.02
# Times are whole days or months. Aalen-Johansen counts all of a day's events at once; a smooth curve has by its end.
HALF_UNIT = 0.5


def read(path: Path) -> list[Row]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def model(cox: list[Row], family: str, covariates: bool) -> str:
    """Every transition that occurs, with automatic knots and kappa."""
    terms: dict[str, list[str]] = {row["transition"]: [] for row in cox}
    for row in cox:
        if covariates and row["term"]:
            terms[row["transition"]].append(row["term"])
    states = dict.fromkeys(state for transition in terms for state in transition.split(" -> "))
    return (f"states: [{', '.join(states)}]\n"
            "data: {id: id, visits: {time: time, state: state, continuous: followed}}\n"
            f"baseline: {{family: {family}}}\ntransitions:\n"
            + "".join(f"  {name}: {{covariates: [{', '.join(own)}]}}\n" for name, own in terms.items()))


def compare_probabilities(work: Study, name: str, delay: float) -> list[str]:
    """The fit is read `delay` after each time of an event."""
    reference = read(work.folder / f"{name}-aj.csv")
    times = ",".join(dict.fromkeys(f"{float(row['time']) + delay:g}" for row in reference))
    rows = work.predict(name, "--from", 0, "--to", times, "--start", "entry", "--what", "probability", "--draws", 0)
    fitted = {(round(float(row["to"]) - delay, 2), row["target"]): float(row["estimate"]) for row in rows}
    largest, misses = 0.0, 0
    for row in reference:
        value = fitted[round(float(row["time"]), 2), row["state"]]
        difference = abs(value - float(row["estimate"]))
        inside = row["lower"] != "" and float(row["lower"]) <= value <= float(row["upper"])
        misses += difference > TOLERANCE and not inside
        largest = max(largest, difference)
    return [f"{largest:.3f}", f"{misses} of {len(reference):,}"]


def compare(work: Study, name: str, family: str) -> list[object]:
    data, cox = work.folder / f"{name}.csv", read(work.folder / f"{name}-cox.csv")
    plain = work.fit(name, data, model(cox, family, covariates=False))
    adjusted = work.fit(f"{name}-adjusted", data, model(cox, family, covariates=True))
    estimates = {(row["transition"], row["term"]): row["estimate"] for row in adjusted["coefficients"]}
    gaps = [abs(estimates[row["transition"], row["term"]] - float(row["estimate"])) / float(row["se"])
            for row in cox if row["term"]]
    return [name, f"{plain['subjects']:,}", len(plain["baselines"]), *compare_probabilities(work, name, 0),
            compare_probabilities(work, name, HALF_UNIT)[1], f"{max(gaps):.2f} (of {len(gaps)})"]


def main() -> None:
    parser = study.arguments(__doc__)
    parser.add_argument("--mstate", type=Path, metavar="FOLDER",
                        help="the data folder of the R package mstate's source, for ebmt3 and ebmt4")
    parser.add_argument("--family", default="pspline")
    options = parser.parse_args()
    work = Study(options.keep)
    folders = [work.folder] + ([options.mstate] if options.mstate else [])
    names = measure.run(["Rscript", Path(__file__).with_suffix(".R"), *folders]).output.split()
    study.print_table(f"`{options.family}` against Aalen-Johansen and coxph",
                      ["Cohort", "Subjects", "Transitions", "Largest difference in a probability", "Misses",
                       "Half a unit later", "Largest difference in a coefficient (SE)"],
                      [compare(work, name, options.family) for name in (names[:1] if options.quick else names)])


if __name__ == "__main__":
    main()

#!/usr/bin/python3
"""What each kind of term, baseline and layout costs on the registry workload."""
import argparse
import csv
import random
import tempfile
from pathlib import Path

from measure import REGISTRY as PLAIN
from measure import DEFAULTS, fit, floor_seconds, hazfit, print_table, simulate

REPEATS = 2
CLUSTER_SIZE = 50
SPLINE = "family: spline, knots: 7, kappa: 1e5"
VISITS = (PLAIN[:PLAIN.index("  entry:")] + "  id: id\n  visits: {time: time, state: state, exact: [dead], "
          "codes: {1: healthy, 2: ill, 3: dead, 9: [healthy, ill]}}\n" + PLAIN[PLAIN.index("baseline:"):])
# The layout of the data, and the model.
VARIANTS = {
    "Plain": ("subjects", PLAIN),
    "Weights": ("subjects", PLAIN.replace("data:", "data:\n  weight: weight")),
    "Clusters": ("subjects", PLAIN.replace("data:", "data:\n  cluster: practice")),
    "Strata": ("subjects", PLAIN.replace("male, ", "").replace("kappa: 1e5", "kappa: 1e5, strata: male")),
    "An interaction": ("subjects", PLAIN.replace("score", "score, male:score")),
    "A factor of 100 levels": ("subjects", PLAIN.replace("score", "score, factor(region)")),
    "`--engine general`": ("subjects", PLAIN),
    **{f"`{family}` baselines": ("subjects", PLAIN.replace(SPLINE, f"family: {family}"))
       for family in ("weibull", "gompertz")},
    "`log_spline` baselines": ("subjects", PLAIN.replace("family: spline", "family: log_spline")),
    "Semi-Markov": ("subjects", PLAIN.replace("ill -> dead: {", "ill -> dead: {duration: true, ")),
    "`clock: reset`": ("subjects", PLAIN.replace("ill -> dead: {", "ill -> dead: {clock: reset, ")),
    "The same with a `weibull` baseline": (
        "subjects", PLAIN.replace("ill -> dead: {", "ill -> dead: {clock: reset, baseline: {family: weibull}, ")),
    "The same with `pspline` baselines": (
        "subjects", DEFAULTS.replace("ill -> dead: {", "ill -> dead: {clock: reset, ")),
    "A smooth `duration`": ("few", PLAIN.replace("ill -> dead: {", "ill -> dead: {duration: {family: pspline}, ")),
    "An exposure that switches on": ("subjects", PLAIN.replace("score", "after(treated)")),
    "Calendar time": ("subjects", PLAIN.replace("birth_year", "calendar(birth_year)")),
    "A smooth effect": ("subjects", PLAIN.replace("score", "smooth(score)", 1)),
    "An effect that varies with age": ("subjects", PLAIN.replace("score", "varying(score)", 1)),
    "Visits": ("visits", VISITS),
    "Visits, with a covariate that changes at each": ("visits", VISITS.replace("score", "pressure")),
}


def write_tables(folder: Path, subjects: int) -> None:
    """subjects.h5 with further columns, and the same cohort as visits.h5."""
    hazfit("simulate", "registry", "-n", subjects, "--seed", 1, "-o", folder / "registry.csv")
    draw, covariates = random.Random(1), ["male", "diploma", "birth_year", "score"]
    with ((folder / "registry.csv").open() as source, (folder / "subjects.csv").open("w") as by_subject,
          (folder / "visits.csv").open("w") as by_visit):
        rows, subject_rows, visit_rows = csv.DictReader(source), csv.writer(by_subject), csv.writer(by_visit)
        subject_rows.writerow([*(rows.fieldnames or []), "weight", "practice", "treated", "region"])
        visit_rows.writerow(["id", "time", "state", "pressure", *covariates])
        for number, row in enumerate(rows):
            subject_rows.writerow([*row.values(), draw.randint(1, 3), draw.randrange(subjects // CLUSTER_SIZE),
                                   f"{draw.uniform(60, 110):.3f}", draw.randrange(100)])
            states = {row["entry"]: 1, row["last_healthy"]: 1, **({row["first_ill"]: 2} if row["ill"] == "1" else {})}
            for time, state in [*states.items(), (row["exit"], 3 if row["dead"] == "1" else 9)]:
                visit_rows.writerow([number, time, state, f"{draw.gauss(0, 1):.3f}", *map(row.get, covariates)])
    for name in ("subjects", "visits"):
        hazfit("import", folder / f"{name}.csv", "-o", folder / f"{name}.h5")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small cohort")
    subjects = 10_000 if parser.parse_args().quick else 200_000
    floor, plain, table = floor_seconds(), 0.0, []
    with tempfile.TemporaryDirectory() as folder:
        write_tables(Path(folder), subjects)
        simulate("registry", subjects // 50, Path(folder) / "few.h5")
        for name, (layout, model) in VARIANTS.items():
            options = name.strip("`").split() if name.startswith("`--") else []
            fits = [fit(Path(folder) / f"{layout}.h5", model, *options) for _ in range(REPEATS)]
            run = min(fits, key=lambda done: done.seconds).summary["run"]
            seconds, unit = run["seconds"], floor * fits[0].summary["subjects"]
            each = seconds["likelihood"] / run["passes"] / unit
            plain = plain or each
            table.append([name, run["engine"], f"{each:.1f}", f"{each / plain:.2f}", f"{seconds['read'] / unit:.0f}",
                          f"{seconds['fit'] / unit:.0f}"])
    print_table([f"{subjects:,} subjects; floors a subject", "Engine", "A pass", "Times plain", "Reading", "Fitting"],
                table)


if __name__ == "__main__":
    main()

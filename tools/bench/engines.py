#!/usr/bin/python3
"""The general and semi-Markov engines: passes in floors, the cost of each kind of term, nine states, and msm."""
import argparse
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import measure
from measure import REGISTRY, simulate

Numbers = NDArray[np.float64]
REGISTRY_TERMS = "male, diploma, birth_year, score"


@dataclass
class Panel:
    """Constant intensities on states numbered from 1, of which the last is death; visits about once a year."""

    rates: dict[tuple[int, int], float]
    effects: dict[tuple[int, int], tuple[float, float]]  # of `score` and `male`
    visits: int

    @property
    def dead(self) -> int:
        return max(target for _, target in self.rates)

    def model(self, baseline: str) -> str:
        lines = [f"states: [{', '.join(f's{state}' for state in range(1, self.dead + 1))}]",
                 "data:\n  id: id\n  visits:\n    time: time\n    state: state",
                 f"    codes: {{{', '.join(f'{state}: s{state}' for state in range(1, self.dead + 1))}}}",
                 f"    exact: [s{self.dead}]", f"baseline: {{{baseline}}}", "transitions:"]
        lines += [f"  s{origin} -> s{target}: {{covariates: [{'score, male' * ((origin, target) in self.effects)}]}}"
                  for origin, target in self.rates]
        return "\n".join(lines) + "\n"

    def advance(self, random: np.random.Generator, rates: Numbers, subjects: Numbers, until: Numbers) -> None:
        """Moves each row (id, time, state, ...) of `subjects` on to `until`, or to its death."""
        origins, targets = np.array(list(self.rates)).T
        moving = np.flatnonzero(subjects[:, 2] != self.dead)
        while moving.size:
            waits = random.exponential(size=(moving.size, origins.size)) / rates[moving]
            waits[subjects[moving, 2:3] != origins] = np.inf
            subjects[moving, 1] = np.minimum(subjects[moving, 1] + waits.min(axis=1), until[moving])
            jumps = subjects[moving, 1] < until[moving]
            moving = moving[jumps]
            subjects[moving, 2] = targets[waits.argmin(axis=1)[jumps]]
            moving = moving[subjects[moving, 2] != self.dead]

    def write(self, count: int, path: Path) -> Path:
        random = np.random.default_rng(1)
        covariates = np.column_stack([random.normal(size=count), random.random(count) < 0.5])
        effects = np.array([self.effects.get(transition, (0, 0)) for transition in self.rates])
        rates = np.array(list(self.rates.values())) * np.exp(covariates @ effects.T)
        subjects = np.column_stack([np.arange(count), np.zeros(count), np.ones(count), covariates])
        attended = random.integers(1, self.visits + 1, count)
        rows = [subjects.copy()]
        for visit in range(self.visits):
            seen = (subjects[:, 2] != self.dead) & (visit < attended)
            self.advance(random, rates, subjects, subjects[:, 1] + random.uniform(0.8, 2.2, count))
            rows.append(subjects[seen])
        table = np.concatenate(rows)
        np.savetxt(path, table[np.argsort(table[:, 0], kind="stable")], fmt="%.10g", delimiter=",",
                   header="id,time,state,score,male", comments="")
        return path


TRANSPLANTS = Panel({(1, 2): 0.128, (1, 4): 0.042, (2, 1): 0.225, (2, 3): 0.343, (2, 4): 0.040, (3, 2): 0.131,
                     (3, 4): 0.306}, {(1, 2): (0.25, -0.6), (1, 4): (0.3, 0.1)}, visits=8)
NINE_RATES = {**{(s, s + 1): 0.35 for s in range(1, 8)}, **{(s, s - 1): 0.15 for s in range(2, 7)},
              **{(s, 9): 0.015 * s for s in range(1, 9)}}
NINE_STATES = Panel(NINE_RATES, {transition: (0.2, -0.2) for transition in NINE_RATES}, visits=12)

# Starts from the truth, which hazfit does not. Without fnscale msm's optimizer overflows on a cohort of this size.
MSM = """
library(msm)
visits <- read.csv(commandArgs(TRUE)[1])
q <- rbind(c(0, .128, 0, .042), c(.225, 0, .343, .040), c(0, .131, 0, .306), 0)
seconds <- system.time(fit <- msm(state ~ time, subject = id, data = visits, qmatrix = q, deathexact = 4,
    covariates = list("1-2" = ~ score + male, "1-4" = ~ score + male), control = list(fnscale = nrow(visits))))
cat(format(c(seconds[["elapsed"]], -fit$minus2loglik / 2, fit$Qmatrices$score[1, 2], fit$Qmatrices$male[1, 2],
    fit$Qmatrices$score[1, 4], fit$Qmatrices$male[1, 4]), digits = 15))
"""


def pass_row(name: str, data: Path, model: str, *options: object) -> list[object]:
    fit = measure.fit(data, model, *options)
    return [name, fit.summary["run"]["engine"], f"{fit.pass_seconds * 1e9:.0f}",
            f"{fit.pass_seconds / measure.floor_seconds():.1f}"]


def registry_with_extras(count: int, folder: Path) -> Path:
    """Adds a weight, a cluster, a factor with 100 levels, and the age at which an exposure starts."""
    path = simulate("registry", count, folder / "registry.csv")
    header, *rows = path.read_text().splitlines()
    random = np.random.default_rng(2)
    extras = zip(random.uniform(0.5, 2, count), random.integers(100, size=count), random.uniform(60, 110, count))
    lines = [f"{row},{weight:.3f},{i // 4},r{region},{start:.3f}\n"
             for i, (row, (weight, region, start)) in enumerate(zip(rows, extras))]
    path.write_text(f"{header},weight,household,region,treated\n" + "".join(lines))
    return path


def passes(count: int, folder: Path) -> None:
    registry = registry_with_extras(count, folder)
    five_state = simulate("joly2009", count, folder / "five-state.h5")
    rows = [pass_row("Registry, `--engine general` (target 40)", registry, REGISTRY, "--engine", "general"),
            pass_row("Five states (target 100)", five_state, (measure.MODELS / "five-state-splines.yaml").read_text())]
    spline = "family: spline, knots: 7, kappa: 1e5"
    variants = {
        "Registry": REGISTRY,
        "with weights": REGISTRY.replace("data:\n", "data:\n  weight: weight\n"),
        "with clusters": REGISTRY.replace("data:\n", "data:\n  cluster: household\n"),
        "with strata": REGISTRY.replace("male, ", "").replace(spline, spline + ", strata: male"),
        **{f"with `{term}`": REGISTRY.replace(REGISTRY_TERMS, REGISTRY_TERMS.replace(old, new))
           for term, old, new in [("male:score", "score", "score, male:score"), ("region", "score", "score, region"),
                                  ("smooth(score)", "score", "smooth(score)"),
                                  ("varying(male)", "male", "varying(male)"),
                                  ("after(treated)", "score", "score, after(treated)"),
                                  ("calendar(birth_year)", "birth_year", "calendar(birth_year)")]},
        "with `duration`": REGISTRY.replace("ill -> dead: {", "ill -> dead: {duration: true, "),
        **{f"with `{family}`": REGISTRY.replace(spline, f"family: {family}") for family in ("weibull", "gompertz")},
        "with `log_spline`": REGISTRY.replace("family: spline", "family: log_spline")}
    rows += [pass_row(name, registry, model) for name, model in variants.items()]
    measure.print_table([f"A pass, {count:,} subjects, one core", "Engine", "ns a subject", "Floors"], rows)


def nine_states(count: int, folder: Path) -> None:
    data = NINE_STATES.write(count, folder / "nine.csv")
    rows = []
    for baseline in "family: constant", "family: weibull", "family: spline, knots: 5, kappa: 1e4":
        fit = measure.fit(data, NINE_STATES.model(baseline), ranks=2)
        rows.append([f"`{baseline}`", f"{fit.passes:.1f}", f"{fit.seconds:.1f}"])
    measure.print_table([f"9 states, 20 transitions, {count:,} subjects, two ranks", "Passes", "Seconds (target 300)"],
                        rows)


def against_msm(count: int, folder: Path) -> None:
    if not shutil.which("Rscript"):
        print("R is absent, so msm was not run.")
        return
    data = TRANSPLANTS.write(count, folder / "transplants.csv")
    script = folder / "msm.R"
    script.write_text(MSM)
    fit = measure.fit(data, TRANSPLANTS.model("family: constant"))
    seconds, summary = fit.seconds, fit.summary
    msm_seconds, loglik, *estimates = map(float, measure.run(["Rscript", script, data]).output.split())
    distance = max(abs(row["estimate"] - other) / row["se"] for row, other in zip(summary["coefficients"], estimates))
    if distance > 0.05 or not -1e-6 < summary["loglik"] - loglik < 0.05:
        raise SystemExit(f"msm disagrees: log-likelihood {loglik} against {summary['loglik']}, estimates {estimates}")
    measure.print_table(
        ["Subjects", "msm, the call alone (s)", "hazfit, the whole process (s)", "Ratio (target 100)",
         "Largest difference of estimates, in standard errors"],
        [[f"{count:,}", f"{msm_seconds:.1f}", f"{seconds:.3f}", f"{msm_seconds / seconds:.0f}", f"{distance:.4f}"]])


def main() -> None:
    parts = {"passes": (passes, 200_000), "nine-states": (nine_states, 100_000), "msm": (against_msm, 20_000)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the subjects")
    parser.add_argument("--only", choices=list(parts))
    arguments = parser.parse_args()
    for name, (part, count) in parts.items():
        if arguments.only in (None, name):
            with tempfile.TemporaryDirectory() as folder:
                part(count // 10 if arguments.quick else count, Path(folder))


if __name__ == "__main__":
    main()

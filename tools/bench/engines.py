#!/usr/bin/python3
"""The general engine: passes in floors by the number of states, small panels, fast cycles, nine states, and msm."""
import argparse
import shutil
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import measure
from measure import simulate

Numbers = NDArray[np.float64]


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

ANEURYSMS = """
states: [s1, s2, s3, s4]
data: {id: ptnum, visits: {time: age, state: state, codes: {1: s1, 2: s2, 3: s3, 4: s4}}}
baseline: {family: pspline}
transitions: {s1 -> s2: , s2 -> s1: , s2 -> s3: , s3 -> s2: , s3 -> s4: , s4 -> s3: }
"""

# Starts from the truth, which hazfit does not. On a cohort of this size msm overflows without fnscale, and stops short
# of the maximum with its default tolerance.
MSM = """
library(msm)
visits <- read.csv(commandArgs(TRUE)[1])
q <- rbind(c(0, .128, 0, .042), c(.225, 0, .343, .040), c(0, .131, 0, .306), 0)
seconds <- system.time(fit <- msm(state ~ time, subject = id, data = visits, qmatrix = q, deathexact = 4,
    covariates = list("1-2" = ~ score + male, "1-4" = ~ score + male),
    control = list(fnscale = nrow(visits), reltol = 1e-11)))
cat(format(c(seconds[["elapsed"]], -fit$minus2loglik / 2, fit$Qmatrices$score[1, 2], fit$Qmatrices$male[1, 2],
    fit$Qmatrices$score[1, 4], fit$Qmatrices$male[1, 4]), digits = 15))
"""


def chain(states: int) -> Panel:
    """Grades in a row, with recovery and death from each."""
    rates = {**{(s, s + 1): 0.35 for s in range(1, states - 1)}, **{(s, s - 1): 0.15 for s in range(2, states)},
             **{(s, states): 0.015 * s for s in range(1, states)}}
    return Panel(rates, {}, visits=12)


def passes(count: int, folder: Path) -> None:
    cases = [("Five states of Joly et al. 2009, three splines", simulate("joly2009", count, folder / "five-state.h5"),
              (measure.MODELS / "five-state-splines.yaml").read_text())]
    cases += [(f"{states} states with recovery, constant intensities, up to 12 visits",
               chain(states).write(count // 20, folder / f"{states}.csv"), chain(states).model("family: constant"))
              for states in (3, 5, 7, 9)]
    floor = measure.floor_seconds()
    measure.print_table(["General engine, one core", "Floors a subject a pass"],
                        [[name, f"{measure.fit(data, model).pass_seconds / floor:.0f}"] for name, data, model in cases])


def small_panels(count: int, folder: Path) -> None:
    """Whole fits with a spline on every transition, and nothing given. msm supplies its two data sets."""
    cases = [("Simulated, 4 states", TRANSPLANTS.write(count, folder / "panel.csv"),
              TRANSPLANTS.model("family: pspline"))]
    if shutil.which("Rscript"):
        for name in "cav", "aneur":
            export = f"write.csv(msm::{name}, commandArgs(TRUE), row.names = FALSE)"
            measure.run(["Rscript", "-e", export, folder / f"{name}.csv"])
        cav = (measure.MODELS / "cav.yaml").read_text().replace("family: constant", "family: pspline")
        cases += [("msm's `cav`", folder / "cav.csv", cav), ("msm's `aneur`", folder / "aneur.csv", ANEURYSMS)]
    fits = [(name, min((measure.fit(data, model) for _ in range(3)), key=lambda fit: fit.seconds))
            for name, data, model in cases]
    measure.print_table(["Panel with recovery, `pspline`, one core", "Subjects", "Transitions", "Passes", "Seconds"],
                        [[name, f"{fit.summary['subjects']:,}", len(fit.summary["baselines"]), f"{fit.passes:.0f}",
                          f"{fit.seconds:.2f}"] for name, fit in fits])


def until_warned(data: Path, model: str) -> tuple[str, float]:
    """Fits until the warning of a fast cycle or the end, and returns which came first and the seconds."""
    path = data.with_name("model.yaml")
    path.write_text(model)
    command = [measure.BUILD / "bin" / "hazfit", "fit", data, "-m", path, "-o", data.with_name("fit.h5")]
    start = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True,
                          env=measure.ENVIRONMENT) as process:
        warned = any("in a cycle" in line for line in process.stderr or [])
        seconds = time.perf_counter() - start
        process.kill()
    return "Warning" if warned else "End of the fit", seconds


def fast_cycles(count: int, folder: Path) -> None:
    """Two living states that swap many times between visits, fitted from the default starting values."""
    rows = []
    for onset, recovery in (5, 5), (20, 20), (5, 50), (50, 5):
        panel = Panel({(1, 2): onset, (2, 1): recovery, (1, 3): 0.03, (2, 3): 0.1}, {(1, 2): (0.3, -0.3)}, visits=12)
        data = panel.write(count, folder / "cycle.csv")
        for family in "spline", "pspline":
            first, seconds = until_warned(data, panel.model(f"family: {family}"))
            rows.append([f"{onset} and {recovery}", f"`{family}`", first, f"{seconds:.2f}"])
    measure.print_table([f"A cycle's intensities a year, {count} subjects", "Baselines", "What comes first", "Seconds"],
                        rows)


def nine_states(count: int, folder: Path) -> None:
    data = NINE_STATES.write(count, folder / "nine.csv")
    rows = []
    for baseline in "family: constant", "family: weibull", "family: spline, knots: 5, kappa: 1e4":
        fit = measure.fit(data, NINE_STATES.model(baseline), ranks=2)
        rows.append([f"`{baseline}`", f"{fit.passes:.1f}", f"{fit.seconds:.1f}"])
    measure.print_table([f"9 states, 20 transitions, {count:,} subjects, two ranks", "Passes", "Seconds"], rows)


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
        ["Subjects", "msm, the call alone (s)", "hazfit, the whole process (s)", "Ratio",
         "Largest difference of estimates, in standard errors"],
        [[f"{count:,}", f"{msm_seconds:.1f}", f"{seconds:.3f}", f"{msm_seconds / seconds:.0f}", f"{distance:.4f}"]])


def main() -> None:
    parts = {"passes": (passes, 200_000), "small-panels": (small_panels, 1000),
             "fast-cycles": (fast_cycles, 400), "nine-states": (nine_states, 100_000),
             "msm": (against_msm, 20_000)}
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

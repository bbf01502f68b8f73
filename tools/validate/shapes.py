"""Illness-death cohorts with known intensities, drawn by numerical inversion with none of hazfit's code.

Each shape is named after its intensity of illness. A 0/1 covariate x multiplies transition k's intensity by
exp(LOG_RATIOS[k] * (x - 1/2)), so a shape's curves are those at x = 1/2.
"""
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Curve = Callable[[Vector], Any]  # returns a Vector, which numpy's annotations cannot always tell

TRANSITIONS = ["healthy -> ill", "healthy -> dead", "ill -> dead"]
LOG_RATIOS = [0.4, -0.3, 0.2]
GRID_POINTS = 40_001


@dataclass(frozen=True)
class Shape:
    """Entry and the length of follow-up are uniform between their two numbers."""

    curves: tuple[Curve, Curve, Curve]  # in the order of TRANSITIONS
    entry: tuple[float, float]
    follow_up: tuple[float, float]
    visits: tuple[float, ...]  # planned times since entry
    times: tuple[float, ...]  # at which estimates are compared with the truth

    def truth(self) -> Vector:
        """[transition][time]"""
        return np.array([curve(np.array(self.times)) for curve in self.curves])


def gompertz(level: float, slope: float, at: float = 0) -> Curve:
    return lambda t: level * np.exp(slope * (t - at))


def peak(base: float, height: float, at: float, width: float) -> Curve:
    """A bell in log time, above a constant."""
    return lambda t: base + height * np.exp(-0.5 * (np.log(np.maximum(t, 1e-9) / at) / width) ** 2)


def every(gap: float, last: float) -> tuple[float, ...]:
    return tuple(gap * visit for visit in range(1, int(last / gap) + 1))


SHAPES = {
    "Gompertz": Shape((gompertz(0.015, 0.07, 70), gompertz(0.015, 0.09, 70), gompertz(0.08, 0.05, 70)),
                      (20, 85), (8, 12), every(2, 12), (35, 45, 55, 65, 75, 83, 90)),
    "Levelling off": Shape((lambda t: 0.09 / (1 + np.exp((80 - t) / 4)), gompertz(0.015, 0.1, 70),
                            gompertz(0.1, 0.05, 70)),
                           (65, 85), (10, 15), every(2.5, 15), (68, 72, 76, 80, 85, 90, 94)),
    "Hump": Shape((peak(0.02, 0.2, 2, 0.5), gompertz(0.02, 0.08), gompertz(0.35, -0.08)),
                  (0, 0), (5, 12), every(0.5, 12), (0.75, 1.25, 2, 3, 4.5, 6.5, 9)),
    "Early peak": Shape((peak(0.05, 7, 0.11, 0.4), lambda t: 0.08 + 0.5 * np.exp(-2 * t), gompertz(0.25, -0.2)),
                        (0, 0), (3, 6), (*every(0.04, 0.25), 0.33, *every(0.5, 6)),
                        (0.06, 0.1, 0.15, 0.25, 0.6, 1.5, 4)),
    "Falling": Shape((lambda t: 0.12 * (t + 0.1) ** -0.6, lambda t: 0.05 * (t + 0.2) ** -0.3, gompertz(0.25, -0.1)),
                     (0, 0), (5, 10), every(0.5, 10), (0.3, 0.6, 1, 2, 3.5, 5.5, 8)),
    "Bathtub": Shape((lambda t: 0.25 * np.exp(-1.2 * t) + 0.02 + 0.003 * np.exp(0.4 * t),
                      lambda t: 0.1 * np.exp(-2 * t) + 0.012 * np.exp(0.2 * t), gompertz(0.12, 0.05)),
                     (0, 0), (8, 12), every(0.5, 12), (0.4, 1, 2, 4, 6, 8, 10)),
}


@dataclass(frozen=True)
class Cohort:
    """One entry for each subject. `onset` is infinite for those who do not fall ill before `exit`."""

    x: Vector
    entry: Vector
    onset: Vector
    exit: Vector
    dead: NDArray[np.bool_]


def event_times(shape: Shape, transition: int, start: Vector, x: Vector, random: np.random.Generator) -> Vector:
    """Solves A(t) = A(start) + E / ratio, with A the cumulative intensity and E a standard exponential variable."""
    grid = np.linspace(shape.entry[0], shape.entry[1] + shape.follow_up[1], GRID_POINTS)
    cumulative = np.append(0, np.cumsum(shape.curves[transition]((grid[1:] + grid[:-1]) / 2) * np.diff(grid)))
    ratio = np.exp(LOG_RATIOS[transition] * (x - 0.5))
    level = np.interp(start, grid, cumulative) + random.exponential(size=len(x)) / ratio
    return np.interp(level, cumulative, grid, right=np.inf)


def draw(shape: Shape, subjects: int, random: np.random.Generator) -> Cohort:
    """Everyone enters healthy; where entry is after the first time, the cohort is left-truncated."""
    x = random.integers(0, 2, subjects).astype(np.float64)
    entry = random.uniform(*shape.entry, subjects)
    end = entry + random.uniform(*shape.follow_up, subjects)
    onset, death = (event_times(shape, transition, entry, x, random) for transition in (0, 1))
    ill = onset < np.minimum(death, end)
    death = np.where(ill, event_times(shape, 2, onset, x, random), death)
    return Cohort(x, entry, np.where(ill, onset, np.inf), np.minimum(death, end), death <= end)


def exact_columns(cohort: Cohort) -> dict[str, Vector]:
    last_healthy = np.minimum(cohort.onset, cohort.exit)
    return {"ill": np.isfinite(cohort.onset).astype(np.float64), "last_healthy": last_healthy,
            "first_ill": last_healthy}


def interval_columns(shape: Shape, cohort: Cohort, random: np.random.Generator) -> dict[str, Vector]:
    """Illness is seen at visits only, each up to 40% of the gap before it early. Some die ill and undiagnosed."""
    gaps = np.diff(shape.visits, prepend=0)
    visits = cohort.entry[:, None] + shape.visits - 0.4 * gaps * random.random((len(cohort.x), len(gaps)))
    attended, after_onset = visits < cohort.exit[:, None], visits > cohort.onset[:, None]
    last_healthy = np.where(attended & ~after_onset, visits, cohort.entry[:, None]).max(axis=1)
    first_ill = np.where(attended & after_onset, visits, np.inf).min(axis=1)
    ill = np.isfinite(first_ill)
    return {"ill": ill.astype(np.float64), "last_healthy": last_healthy,
            "first_ill": np.where(ill, first_ill, last_healthy)}


def spells(cohort: Cohort, transition: int) -> tuple[Vector, Vector, NDArray[np.bool_], Vector]:
    """The start and stop of each time at risk of a transition, whether that ends it, and x."""
    ill = np.isfinite(cohort.onset)
    if transition == 2:
        return cohort.onset[ill], cohort.exit[ill], cohort.dead[ill], cohort.x[ill]
    return cohort.entry, np.minimum(cohort.onset, cohort.exit), cohort.dead & ~ill if transition else ill, cohort.x

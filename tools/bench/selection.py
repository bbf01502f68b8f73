#!/usr/bin/python3
"""Times `hazfit select` on an illness-death cohort with many correlated columns: 50 lambdas and 10 folds."""
import argparse
import resource
import tempfile
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

import measure

# Gompertz intensities at age 70 and their slopes; and on each transition, how many columns have an effect.
LAWS = {"healthy -> ill": (0.008, 0.11), "healthy -> dead": (0.012, 0.10), "ill -> dead": (0.06, 0.065)}
EFFECTS, PATHWAY = 20, 30
MODEL = measure.DEFAULTS.replace("[male, diploma, birth_year, score]", "[male]")


def write_candidates(random: np.random.Generator, columns: h5py.Group, age: NDArray[np.float64],
                     count: int) -> NDArray[np.float64]:
    """Returns the linear predictors. A column is 20% a common factor, 30% its pathway's, and up to 20% age."""
    subjects, common = len(age), random.standard_normal(len(age))
    effects = np.zeros((count, len(LAWS)))
    for transition in effects.T:
        transition[random.choice(count, EFFECTS, replace=False)] = random.normal(0, 0.12, EFFECTS)
    predictors = np.zeros((len(LAWS), subjects))
    for index, effect in enumerate(effects):
        if index % PATHWAY == 0:
            shared = np.sqrt(0.2) * common + np.sqrt(0.3) * random.standard_normal(subjects)
        share = 0.2 * random.random() ** 2
        values = shared + np.sqrt(share) * age + np.sqrt(0.5 - share) * random.standard_normal(subjects)
        columns.create_dataset(f"protein_{index + 1}", data=values)
        predictors += np.outer(effect, values) if effect.any() else 0
    return predictors


def write_cohort(path: Path, subjects: int, count: int) -> None:
    """Entry at 65 to 80, a visit every 2.5 years, and 15 years of follow-up."""
    random = np.random.default_rng(1)
    entry = random.uniform(65, 80, subjects)
    with h5py.File(path, "w", track_order=True) as file:
        predictors = write_candidates(random, file, (entry - entry.mean()) / entry.std(), count)

        def draw(transition: int, start: NDArray[np.float64]) -> NDArray[np.float64]:
            level, slope = list(LAWS.values())[transition]
            rate = level * np.exp(predictors[transition] + slope * (start - 70))
            return np.asarray(start + np.log1p(slope * random.exponential(size=subjects) / rate) / slope)

        onset, death = draw(0, entry), draw(1, entry)
        onset, death = np.where(onset < death, onset, np.inf), np.where(onset < death, draw(2, onset), death)
        end = np.minimum(death, entry + 15.1)
        healthy = entry + 2.5 * np.floor((np.minimum(onset, end) - entry) / 2.5)
        ill = healthy + 2.5 < end
        for name, values in {"entry": entry, "ill": ill, "last_healthy": healthy, "first_ill": healthy + 2.5 * ill,
                             "dead": death == end, "exit": end, "male": random.random(subjects) < 0.45}.items():
            file.create_dataset(name, data=np.asarray(values, float))


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the subjects and of the columns")
    parser.add_argument("--ranks", type=int, default=2)
    options = parser.parse_args()
    subjects, count = (5_000, 300) if options.quick else (50_000, 3_000)
    with tempfile.TemporaryDirectory() as folder:
        cohort, model, path = (Path(folder) / name for name in ["cohort.h5", "model.yaml", "path.h5"])
        write_cohort(cohort, subjects, count)
        model.write_text(MODEL)
        done = measure.hazfit("select", cohort, "-m", model, "--candidates", "protein_*", "-o", path,
                              ranks=options.ranks)
        seconds, summary = cpu_seconds(), measure.summary(path)
    selected = {point["lambda"]: point["selected"] for point in summary["path"] if point["cv"] is not None}
    measure.print_table(
        ["Subjects", "Columns", "Lambdas", "Selected at the best", "At the last", "Ranks", "CPU (s)", "Elapsed (s)",
         "Memory a rank (GB)"],
        [[f"{subjects:,}", f"{count:,}", len(selected), selected[summary["lambda_best"]], selected[min(selected)],
          options.ranks, f"{seconds:.0f}", f"{done.seconds:.0f}", f"{done.peak_bytes / 1e9:.2f}"]])


if __name__ == "__main__":
    main()

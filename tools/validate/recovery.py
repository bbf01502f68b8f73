#!/usr/bin/python3
"""Draws a cohort for each regression feature, fits it from hazfit's own starting values, and compares with the truth.

Each coefficient must lie within 4 standard errors of its true value. The baselines are checked with everything else
by the likelihood ratio of the fit against the truth, which is about chi-square.
"""
import argparse
import copy
import math
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Dict, Optional, Tuple

import yaml  # type: ignore[import]
from scipy.stats import chi2

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "bench"))
import measure  # noqa: E402

Model = Dict[str, Any]
Truth = Dict[Tuple[str, str], float]

CASES: Dict[str, Model] = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text())
COMMON = CASES.pop("common")
# The built-in designs, fitted with the spline models that they write.
DESIGNS: Dict[str, Truth] = {
    "registry": {(transition, term): value
                 for transition, values in [("healthy -> ill", [-0.10, -0.40, -0.010, 0.30]),
                                            ("healthy -> dead", [0.50, -0.15, -0.020, 0.10]),
                                            ("ill -> dead", [0.40, 0.10, -0.015, 0.05])]
                 for term, value in zip(["male", "diploma", "birth_year", "score"], values)},
    "joly2009": {(transition, "log_ratio"): value
                 for transition, value in [("demented -> dead", 2.25), ("institution -> dead", 1.79),
                                           ("both -> dead", 1.57), ("demented -> both", 2.39),
                                           ("institution -> both", -0.84)]}}
NAMES = [*CASES, *DESIGNS]


@dataclass
class Outcome:
    engine: str
    coefficients: int
    worst: str
    worst_z: float
    ratio_p: Optional[float]  # None where the likelihood ratio is not chi-square

    def recovered(self) -> bool:
        return abs(self.worst_z) < 4 and (self.ratio_p is None or self.ratio_p > 1e-4)


def merged(base: Model, changes: Model) -> Model:
    """Maps are merged key by key, and null removes a key."""
    result = copy.deepcopy(base)
    for key, value in changes.items():
        both_maps = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both_maps else value
    return {key: value for key, value in result.items() if value is not None}


def without_initial(node: Any) -> Any:
    if not isinstance(node, dict):
        return node
    return {key: without_initial(value) for key, value in node.items() if key != "initial"}


def truth_of(model: Model) -> Truth:
    truth = {}
    for name, transition in model["transitions"].items():
        for term, value in transition.get("initial", {}).items():
            if isinstance(value, list):
                truth.update({(name, f"{term}[{j + 1}]"): item for j, item in enumerate(value)})
            else:
                truth[name, term] = value
    return truth


def fit(cohort: Path, model: Path, *options: object) -> Any:
    measure.hazfit("fit", cohort, "-m", model, "-o", model.with_suffix(".h5"), *options)
    return measure.summary(model.with_suffix(".h5"))


def compare(summary: Any, truth: Truth, ratio_p: Optional[float]) -> Outcome:
    rows = {(row["transition"], row["term"]): row for row in summary["coefficients"]}
    scores: Truth = {key: (rows[key]["estimate"] - value) / rows[key]["se"] for key, value in truth.items()}
    worst = max(scores, key=lambda key: abs(scores[key]))
    return Outcome(summary["run"]["engine"], len(scores), ": ".join(worst), scores[worst], ratio_p)


def recover(name: str, subjects: int, seed: int, folder: Path) -> Outcome:
    cohort, true_file, blind_file = folder / "cohort.h5", folder / "true.yaml", folder / "blind.yaml"
    if name in DESIGNS:
        measure.hazfit("simulate", name, "-n", subjects, "--seed", seed, "-o", cohort, "--write-model", blind_file)
        return compare(fit(cohort, blind_file), DESIGNS[name], None)
    model = merged(COMMON, CASES[name])
    true_file.write_text(yaml.safe_dump(model, sort_keys=False))
    blind_file.write_text(yaml.safe_dump(without_initial(model), sort_keys=False))
    measure.hazfit("simulate", true_file, "-n", subjects, "--seed", seed, "-o", cohort)
    summary, ratio_p = fit(cohort, blind_file), None
    if "weight" not in model["data"] and "cluster" not in model["data"]:
        ratio = 2 * (summary["loglik"] - fit(cohort, true_file, "--max-iter", 0)["loglik"])
        ratio_p = float(chi2.sf(ratio, math.ceil(summary["edf"])))
    return compare(summary, truth_of(model), ratio_p)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("features", nargs="*", default=NAMES, help="any of: " + ", ".join(NAMES))
    parser.add_argument("--subjects", type=int, default=200_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if not set(arguments.features) <= set(NAMES):
        parser.error("the features are " + ", ".join(NAMES))
    with tempfile.TemporaryDirectory() as folder:
        outcomes = {name: recover(name, arguments.subjects, arguments.seed, Path(folder))
                    for name in arguments.features}
    measure.print_table(
        ["Feature", "Engine", "Coefficients", "Farthest from the truth", "z", "Likelihood ratio, p", "Recovered"],
        [[name, outcome.engine, outcome.coefficients, outcome.worst, f"{outcome.worst_z:.2f}",
          "" if outcome.ratio_p is None else f"{outcome.ratio_p:.3f}", "yes" if outcome.recovered() else "NO"]
         for name, outcome in outcomes.items()])
    sys.exit(0 if all(outcome.recovered() for outcome in outcomes.values()) else 1)


if __name__ == "__main__":
    main()

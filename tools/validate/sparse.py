#!/usr/bin/python3
"""Fits small cohorts in which few of the ill die, with `pspline` baselines and a prior on the log hazard ratios.

Counts the fits with finite estimates, and the 95% intervals that cover the truth. It calls libhazfit, built with Open
MPI, since starting the program would take longer than a fit.
"""
import argparse
import ctypes
import math
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Iterator, Optional

import numpy as np
from numpy.typing import NDArray

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "bench"))
import measure  # noqa: E402

Columns = dict[str, NDArray[np.float64]]
SIZES = [200, 300, 400, 500]
COHORTS_A_FILE = 100
LEAST_FINITE, LEAST_COVERAGE = 0.999, 0.93
# Gompertz intensities at age 70, their slopes, and the log hazard ratios of `smoker` and `score`.
TRUTH = {"healthy -> ill": (0.012, 0.10, 0.5, 0.3),
         "healthy -> dead": (0.015, 0.09, 0.7, -0.2),
         "ill -> dead": (0.025, 0.06, 0.4, 0.2)}
DATA = """states: [healthy, ill, dead]
data:
  entry: entry
  events:
    - {into: ill, status: ill, after: last_healthy, by: first_ill}
    - {into: dead, status: dead, at: exit}
"""
DESIGN = DATA + """reference: zero
simulate:
  entry: [60, 80]
  follow_up: [6, 10]
  visit_gap: [1.5, 2.5]
  dropout: 0.05
  columns: {smoker: {probability: 0.25}}
transitions:
""" + "".join(f"""  {name}:
    baseline: {{family: gompertz, initial: [{level * math.exp(-70 * slope)}, {slope}]}}
    covariates: [smoker, score]
    initial: {{smoker: {smoker}, score: {score}}}
""" for name, (level, slope, smoker, score) in TRUTH.items())
MODEL = DATA + "baseline: {family: pspline}\ntransitions:\n" + "".join(
    f"  {name}: {{covariates: [smoker, score]}}\n" for name in TRUTH)


class Library:
    """One model, fitted to columns in memory."""

    def __init__(self, model: str) -> None:
        self.hz = ctypes.CDLL(str(measure.BUILD / "lib" / "libhazfit.so"), ctypes.RTLD_GLOBAL)
        self.hz.hz_context_message.restype = ctypes.c_char_p
        self.hz.hz_fit_estimate.restype = self.hz.hz_fit_standard_error.restype = ctypes.c_double
        self.context, self.model = ctypes.c_void_p(), ctypes.c_void_p()
        self.hz.MPI_Init(None, None)
        self.hz.hz_context_create(ctypes.byref(ctypes.c_char.in_dll(self.hz, "ompi_mpi_comm_world")),
                                  ctypes.byref(self.context))
        if self.hz.hz_model_from_text(self.context, model.encode(), ctypes.byref(self.model)) != 0:
            raise SystemExit(self.message())

    def message(self) -> str:
        return str(self.hz.hz_context_message(self.context).decode())

    def fit(self, columns: Columns) -> Optional[list[tuple[float, float]]]:
        """Each coefficient with its standard error; None if the fit failed."""
        hz, data, fit = self.hz, ctypes.c_void_p(), ctypes.c_void_p()
        hz.hz_data_create(self.context, ctypes.c_size_t(len(columns["entry"])), ctypes.byref(data))
        for name, values in columns.items():
            hz.hz_data_add_numbers(self.context, data, name.encode(), ctypes.c_void_p(values.ctypes.data))
        result = None
        if hz.hz_fit_run(self.context, self.model, data, None, ctypes.byref(fit)) == 0:
            places = [ctypes.c_size_t(hz.hz_fit_coefficient_parameter(fit, ctypes.c_size_t(coefficient)))
                      for coefficient in range(hz.hz_fit_coefficient_count(fit))]
            result = [(hz.hz_fit_estimate(fit, place), hz.hz_fit_standard_error(fit, place)) for place in places]
        hz.hz_fit_free(fit)
        hz.hz_data_free(data)
        return result


def cohorts(count: int, first_seed: int) -> Iterator[Columns]:
    """Consecutive subjects of simulated files."""
    sizes = [SIZES[index % len(SIZES)] for index in range(COHORTS_A_FILE)]
    ends = np.cumsum(sizes)
    with tempfile.TemporaryDirectory() as folder:
        design, path = Path(folder) / "design.yaml", Path(folder) / "cohorts.csv"
        design.write_text(DESIGN)
        for index in range(count):
            file, place = divmod(index, COHORTS_A_FILE)
            if place == 0:
                measure.hazfit("simulate", design, "-n", sum(sizes), "--seed", first_seed + file, "-o", path)
                header, *lines = path.read_text().replace(",,", ",nan,").splitlines()
                table = np.ascontiguousarray(np.loadtxt(lines, delimiter=",").T)
            yield dict(zip(header.split(","), table[:, ends[place] - sizes[place]:ends[place]]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=10000)
    parser.add_argument("--first-seed", type=int, default=1, help=f"each seed gives {COHORTS_A_FILE} cohorts")
    parser.add_argument("--prior", default="{sd: 2.5}", help="or none")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="write the cohorts that fail here")
    options = parser.parse_args()
    library = Library(f"{MODEL}prior: {options.prior}\n")
    truth = [(name, term, value) for name, law in TRUTH.items() for term, value in zip(["smoker", "score"], law[2:])]
    fits, deaths, failures = [], [], Counter[str]()
    for index, columns in enumerate(cohorts(options.cohorts, options.first_seed)):
        deaths.append(int(columns["ill"] @ columns["dead"]))
        fit = library.fit(columns)
        if fit and all(math.isfinite(estimate) and 0 < error < math.inf for estimate, error in fit):
            fits.append(fit)
            continue
        failures["a coefficient has no estimate" if fit else library.message().split(". ")[0]] += 1
        if options.keep:
            np.savetxt(options.keep / f"{index}.csv", np.column_stack(list(columns.values())), "%.17g", ",",
                       header=",".join(columns), comments="")
    library.hz.MPI_Finalize()
    errors = np.array(fits)[:, :, 0] - [value for _, _, value in truth]
    coverage = np.mean(np.abs(errors) <= 1.959964 * np.array(fits)[:, :, 1], axis=0)
    measure.print_table(["Transition", "Term", "Truth", "Mean error", "Root mean square error", "Coverage"],
                        [[*row, f"{error.mean():.3f}", f"{np.sqrt(np.mean(error ** 2)):.3f}", f"{covered:.1%}"]
                         for row, error, covered in zip(truth, errors.T, coverage)])
    print(f"{len(fits)} of {options.cohorts} fits are finite. A median of {np.median(deaths):.0f} subjects are seen "
          f"ill and then die, and none in {deaths.count(0)} cohorts.")
    for reason, count in failures.most_common():
        print(f"- {count}: {reason}")
    sys.exit(len(fits) < LEAST_FINITE * options.cohorts or bool(coverage.min() < LEAST_COVERAGE))


if __name__ == "__main__":
    main()

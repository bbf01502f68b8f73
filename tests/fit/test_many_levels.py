"""Eliminating a factor's levels, against whole matrices and against the closed form of a Poisson model."""
import csv
import io

import h5py
import harness
import numpy as np
import schema

ILLNESS_DEATH = """states: [healthy, ill, dead]
data:
  entry: entry
  events: [{into: ill, status: ill, after: last_healthy, by: first_ill}, {into: dead, status: dead, at: exit}]
  %s
baseline: %s
transitions:
  healthy -> ill: {covariates: [score, factor(practice), factor(region)]}
  healthy -> dead: {covariates: [factor(practice)]}
  ill -> dead: {covariates: [factor(practice)], shared: {practice: healthy -> dead}}
"""
SURVIVAL = """states: [alive, dead]
data: {events: [{into: dead, status: dead, at: time}]}
transitions: {alive -> dead: {baseline: {family: constant}, covariates: [factor(practice)]}}
"""


class ManyLevels(harness.Case):
    def read(self, name, *datasets):
        with h5py.File(self.folder / name) as file:
            return [file[dataset][:] for dataset in datasets]

    def test_arrows_agree_with_whole_matrices(self):
        self.hazfit("simulate", "registry", "-n", 4500, "-o", "plain.csv")
        head, *rows = (self.folder / "plain.csv").read_text().splitlines()
        self.write("data.csv", f"{head},practice,town,region,w\n" + "".join(
            f"{row},{i % 24},{i % 24 // 2},{i % 11},{1 + i % 5}\n" for i, row in enumerate(rows)))
        compared = "parameters/estimate", "parameters/covariance", "curves/upper"
        for data, baseline in [("", "{knots: 4, kappa: 1e5}"),
                               ("weight: w\n  cluster: town", "{family: pspline, knots: 4, strata: male}")]:
            self.write("model.yaml", ILLNESS_DEATH % (data, baseline))
            for solver in ["lapack", "arrow"]:
                self.hazfit("fit", "data.csv", "-m", "model.yaml", "-o", f"{solver}.h5", "--solver", solver)
            for found, expected in zip(self.read("arrow.h5", *compared), self.read("lapack.h5", *compared)):
                self.assertLess(np.abs(found - expected).max(), 1e-7 * np.abs(expected).max())
        bands = [self.hazfit("predict", name, "--from", 80, "--within", 0, "--at", "practice=3", "--what", "intensity",
                             "--bands", "bayesian").stdout for name in ("arrow.h5", "lapack.h5")]
        self.assertNear(*([float(row["upper"]) for row in csv.DictReader(io.StringIO(text))] for text in bands), 1e-7)
        self.hazfit("fit", "data.csv", "-m", "model.yaml", "-o", "spread.h5", "--solver", "arrow", ranks=2)
        for found, expected in zip(self.read("spread.h5", *compared), self.read("arrow.h5", *compared)):
            self.assertEqual(found.tobytes(), expected.tobytes())
        self.assertEqual(schema.faults(self.folder / "arrow.h5", "result"), [])

    def test_six_thousand_levels_have_their_closed_form_in_a_small_file(self):
        practice = np.arange(18000) % 6000
        time = np.random.default_rng(2).exponential(size=len(practice))
        np.savetxt(self.folder / "data.csv", np.column_stack([time, np.ones(len(time)), practice]), "%.17g", ",",
                   header="time,dead,practice", comments="")
        self.write("model.yaml", SURVIVAL)
        self.hazfit("fit", "data.csv", "-m", "model.yaml", "-o", "fit.h5")
        estimates, errors = self.read("fit.h5", "coefficients/estimate", "coefficients/se")
        rates = 3 / np.bincount(practice, time)
        self.assertLess(np.abs(estimates - np.log(rates[1:] / rates[0])).max(), 1e-6)
        self.assertLess(np.abs(errors - np.sqrt(2 / 3)).max(), 1e-4)
        self.assertLess((self.folder / "fit.h5").stat().st_size, 2e6)
        self.assertEqual(schema.faults(self.folder / "fit.h5", "result"), [])

        table = self.hazfit("predict", "fit.h5", "data.csv", "--standardize", "--from", 1, "--within", 0, "--what",
                            "intensity", "--draws", 1000).stdout
        row = next(csv.DictReader(io.StringIO(table)))
        margin = 1.96 * np.sqrt(rates @ rates / 3) / len(rates)
        self.assertNear([(float(row[key]) - rates.mean()) / margin for key in ("lower", "estimate", "upper")],
                        [-1, 0, 1], 0.15)


if __name__ == "__main__":
    harness.main()

"""A subject's frailty, against likelihoods that are integrated here on a fine grid."""
import csv
import io

import harness
import numpy as np
from scipy import optimize

Z = np.linspace(-9, 9, 361)
DENSITY = np.exp(-Z ** 2 / 2) / np.exp(-Z ** 2 / 2).sum()

RECURRENT = """
states: [even, odd]
data: {id: id, weight: w, episodes: {start: start, stop: stop, event: event}}
reference: zero
frailty: {transitions: [even -> odd, odd -> even]%s}
transitions:
  even -> odd: {baseline: {family: constant, initial: [0.5]}, covariates: [x]}
  odd -> even: {baseline: {same_as: even -> odd}, fixed: {log_ratio: 0}, covariates: [x], shared: {x: even -> odd}}
"""

ILLNESS_DEATH = """
states: [healthy, ill, dead]
data:
  entry: entry
  %s
  events:
    - {into: ill, status: ill, after: last, by: first}
    - {into: dead, status: dead, at: exit}
frailty: {transitions: [%s], initial: 1.2}
transitions:
  healthy -> ill: {baseline: {family: constant, initial: [0.2]}}
  healthy -> dead: {baseline: {family: constant, initial: [0.1]}}
  ill -> dead: {baseline: {family: constant, initial: [0.45]}}
"""
BOTH = "healthy -> ill, ill -> dead"
RECORDS = "entry,ill,last,first,dead,exit\n1,1,2,4,1,5\n3,0,4,,1,6\n2,0,3,,0,7\n"


def stays(length):
    """By frailty: the chances of being healthy and ill after that long healthy, and the two intensities of death."""
    onset, late = 0.2 * np.exp(1.2 * Z), 0.45 * np.exp(1.2 * Z)
    healthy = np.exp(-(onset + 0.1) * length)
    return healthy, onset * (healthy - np.exp(-late * length)) / (late - onset - 0.1), 0.1, late


class Frailty(harness.Case):
    def recurrent(self, counts, x, weights):
        """Each subject is followed from 1 to 5."""
        random = np.random.default_rng(0)
        rows = ["id,start,stop,event,x,w"]
        for i, count in enumerate(counts):
            times = [1, *np.sort(random.uniform(1, 5, count)), 5]
            rows += [f"{i},{times[k]},{times[k + 1]},{'none' if k == count else ['odd', 'even'][k % 2]},{x[i]},"
                     f"{weights[i]}" for k in range(count + 1)]
        return self.write("data.csv", "\n".join(rows) + "\n")

    def test_recurrent_events_give_the_poisson_mixed_model_with_its_profile_interval(self):
        random = np.random.default_rng(3)
        x, weights = random.integers(2, size=150), random.integers(1, 3, size=150)
        counts = random.poisson(4 * 0.5 * np.exp(0.4 * x + 0.9 * random.normal(size=150)))

        def loglik(level, effect, sd):
            predictor = (level + effect * x)[:, None] + sd * Z
            return weights @ np.log(np.exp(counts[:, None] * predictor - 4 * np.exp(predictor)) @ DENSITY)

        def profile(sd):
            return -optimize.minimize(lambda p: -loglik(*p, sd), best.x[:2]).fun

        best = optimize.minimize(lambda p: -loglik(*p), [-0.7, 0.4, 0.9])
        steps = 1e-3 * np.eye(3)
        information = [[-sum(a * b * loglik(*(best.x + a * one + b * other)) for a in (-1, 1) for b in (-1, 1)) / 4e-6
                        for one in steps] for other in steps]
        fit = self.fit(self.recurrent(counts, x, weights), RECURRENT % "")
        self.assertNear(fit["loglik"], -best.fun, 1e-5)
        self.assertNear([fit["coefficients"][0]["estimate"], fit["frailty"]["sd"]], best.x[1:], 1e-4)
        self.assertNear(fit["coefficients"][0]["se"], np.linalg.inv(information)[1, 1] ** 0.5, 1e-5)
        for limit in "lower", "upper":
            self.assertNear((2 * (-best.fun - profile(fit["frailty"][limit]))) ** 0.5, 1.96, 0.02)
        self.assertLess(fit["frailty"]["lower"], fit["frailty"]["upper"])
        self.assertEqual(fit["warnings"], [])
        self.assertIn("normal among subjects as they enter", self.hazfit("summary", "fit.h5").stdout)
        self.hazfit("report", "fit.h5", "--draws", 0, "-o", "report.html")
        self.assertIn("Hazard ratio per SD", (self.folder / "report.html").read_text())

    def test_counts_that_vary_too_little_give_zero_and_the_fit_without_a_frailty(self):
        index = np.arange(80)
        fit = self.fit(self.recurrent(2 + index % 3 + index % 2, index % 2, [1] * 80), RECURRENT % "")
        self.assertEqual((fit["converged"], fit["frailty"]["sd"], fit["frailty"]["lower"], fit["warnings"]),
                         (True, 0, 0, []))
        self.assertTrue(0 < fit["frailty"]["upper"] < 0.2)
        counts = 2 + index % 3 + index % 2
        self.assertNear(fit["coefficients"][0]["estimate"], np.log(counts[1::2].sum() / counts[::2].sum()), 1e-7)

    def test_delayed_entry_conditions_on_entry_or_on_survival_from_the_first_state(self):
        self.write("data.csv", RECORDS)
        _, _, early, late = stays(1)
        records = [stays(1)[0] * stays(2)[1] * np.exp(-late) * late,
                   stays(1)[0] * (stays(2)[0] * early + stays(2)[1] * late), stays(1)[0] * sum(stays(4)[:2])]
        at_entry = sum(np.log(record @ DENSITY) for record in records)
        from_zero = sum(np.log((stays(entry)[0] * record) @ DENSITY / (sum(stays(entry)[:2]) @ DENSITY))
                        for entry, record in zip([1, 3, 2], records))
        for key, engine, expected in (("", "auto", at_entry), ("", "general", at_entry),
                                      ("first_state_at: 0", "auto", from_zero)):
            fit = self.fit("data.csv", ILLNESS_DEATH % (key, BOTH), "--max-iter", 0, "--engine", engine)
            self.assertNear(fit["loglik"], expected, 1e-6)

    def test_predictions_are_for_one_frailty_or_their_average(self):
        self.fit(self.write("data.csv", RECORDS), ILLNESS_DEATH % ("", BOTH), "--max-iter", 0)
        healthy, ill, _, _ = stays(3)
        for options, shares in (([], Z == 0), (["--frailty", "-1.5"], np.isclose(Z, -1.5)),
                                (["--frailty", "average"], DENSITY)):
            output = self.hazfit("predict", "fit.h5", "--from", 1, "--to", 4, "--start", "healthy", "--draws", 0,
                                 *options).stdout
            found = {row["quantity"]: float(row["estimate"])
                     for row in csv.DictReader(io.StringIO(output)) if row["target"] == "ill"}
            self.assertNear([found["probability"], found["prevalence"]],
                            [ill @ shares, ill @ shares / ((healthy + ill) @ shares)], 1e-5)
        self.refused("predict", "fit.h5", "--from", 1, "--frailty", "mean", saying="median, average")

    def test_simulated_counts_have_the_moments_of_the_mixture(self):
        model = RECURRENT % ", fixed: 0.5" + "simulate: {entry: 0, follow_up: 4, columns: {x: {probability: 0.5}}}\n"
        self.hazfit("simulate", self.write("model.yaml", model), "-n", 4000, "-o", "drawn.csv")
        with open(self.folder / "drawn.csv") as file:
            counts = np.bincount([int(row["id"]) for row in csv.DictReader(file)])[1:] - 1
        mean = 2 * np.exp(0.125)
        self.assertNear(counts.mean(), mean, 0.12)
        self.assertNear(counts.var(), mean + mean ** 2 * np.expm1(0.25), 0.5)

    def test_a_frailty_that_nothing_replicates_is_warned_of(self):
        model = ILLNESS_DEATH % ("", "healthy -> ill")
        self.hazfit("simulate", self.write("model.yaml", model), "-n", 300, "-o", "drawn.csv")
        self.assertIn("barely identify the frailty", " ".join(self.fit("drawn.csv", model)["warnings"]))

    def test_mistakes_in_the_key_are_refused(self):
        self.write("data.csv", RECORDS)
        for key, cause in (("true", "must list the transitions"), ("{transitions: [ill -> healthy]}", "not listed"),
                           ("{transitions: [ill -> dead, ill -> dead]}", "twice"),
                           ("{transitions: ill -> dead, fixed: -1}", "from 0 to 5"),
                           ("{transitions: ill -> dead, initial: 0}", "fixed: 0")):
            model = ILLNESS_DEATH.replace("{transitions: [%s], initial: 1.2}", key) % ""
            self.refused("check", "data.csv", "-m", self.write("model.yaml", model), saying=["line 9", cause])


if __name__ == "__main__":
    harness.main()

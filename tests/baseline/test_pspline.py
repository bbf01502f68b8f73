"""`family: pspline` from the command line, against SciPy's B-splines; and automatic knots on an early peak."""
import csv
import io

import numpy as np
from scipy import integrate, interpolate

import harness

EARLY_PEAK = harness.SOURCE / "tests" / "baseline" / "early-peak.csv"
KNOTS, THETA = [0, 1, 3, 6, 10], [-1, -2, -3, -2.5, -3, -2.2, -1.6]


def survival(baseline, transition="", data="", more=""):
    return (f"states: [well, event]\ndata: {{events: [{{into: event, status: d, at: t}}]{data}}}\n"
            f"baseline: {{{baseline}}}\ntransitions: {{well -> event: {{{transition}}}}}\n{more}")


class Curve:
    """The definition in docs/methods/parameters.md."""

    def __init__(self, knots, theta):
        steps = np.arange(1, 4)
        self.knots = np.concatenate([knots[0] - (knots[1] - knots[0]) * steps[::-1], knots,
                                     knots[-1] + (knots[-1] - knots[-2]) * steps])
        self.theta, self.last = np.array(theta), knots[-1]
        self.spline = interpolate.BSpline(self.knots, np.exp(theta), 3)
        self.slope = self.spline(self.last, 1) / self.spline(self.last)

    def intensity(self, time):
        return self.spline(np.minimum(time, self.last)) * np.exp(self.slope * np.maximum(time - self.last, 0))

    def cumulative(self, time):
        integral = self.spline.antiderivative()
        beyond = self.spline(self.last) * np.expm1(self.slope * np.maximum(time - self.last, 0)) / self.slope
        return integral(np.minimum(time, self.last)) - integral(0) + beyond

    def roughness(self):
        widths = np.diff(np.convolve(self.knots[1:-1], np.ones(3) / 3, "valid"))
        return np.sum(widths[:-1] * widths[1:] * np.diff(np.diff(self.theta) / widths) ** 2)


class Pspline(harness.Case):
    def predict(self, *options):
        done = self.hazfit("predict", "fit.h5", "--draws", 0, *options)
        return [float(row["estimate"]) for row in csv.DictReader(io.StringIO(done.stdout))], done.stderr

    def simulate(self, subjects, follow_up):
        model = survival(f"family: pspline, knots: {KNOTS}, initial: {THETA}",
                         more=f"simulate: {{follow_up: {follow_up}}}")
        done = self.hazfit("simulate", self.write("true.yaml", model), "-n", subjects, "--seed", 1, "-o", "c.csv")
        return np.genfromtxt(self.folder / "c.csv", delimiter=",", names=True), done.stderr

    def test_a_given_kappa_gives_the_maximum_of_the_penalized_likelihood(self):
        cohort, _ = self.simulate(500, 10)

        def objective(theta):
            curve = Curve(KNOTS, theta)
            return (np.log(curve.intensity(cohort["t"][cohort["d"] == 1])).sum() - curve.cumulative(cohort["t"]).sum()
                    - 2 * curve.roughness())

        fit = self.fit("c.csv", survival(f"family: pspline, knots: {KNOTS}, kappa: 2"))
        theta = np.array(fit["baselines"][0]["parameters"])
        self.assertNear(fit["penalized_loglik"], objective(theta), 1e-7)
        for step in 1e-4 * np.eye(len(theta)):
            self.assertNear((objective(theta + step) - objective(theta - step)) / 2e-4, 0, 1e-2)

    def test_simulated_times_follow_the_curve_past_its_last_knot(self):
        cohort, log = self.simulate(20000, 20)
        self.assertIn("after the last knot, 10, intensities continue as Gompertz", log)
        for time in 0.5, 2, 7, 10, 13, 18:
            expected = np.exp(-Curve(KNOTS, THETA).cumulative(time))
            self.assertNear(np.mean(cohort["t"] > time), expected, 4 * np.sqrt(expected * (1 - expected) / 20000))

    def test_life_expectancy_runs_on_past_the_last_knot(self):
        self.write("c.csv", "t,d,x\n" + "".join(f"{1 + i % 9},{i % 2},{i % 3}\n" for i in range(30)))
        curve = Curve(KNOTS, THETA)
        expected, _ = integrate.quad(lambda t: np.exp(-curve.cumulative(t)), 0, 80, points=KNOTS)
        for terms in "", "covariates: [varying(x)]":
            model = survival(f"family: pspline, knots: {KNOTS}, kappa: 1, initial: {THETA}", terms)
            self.fit("c.csv", model, "--max-iter", 0)
            years, log = self.predict("--from", 0, "--what", "life_expectancy")
            self.assertNear(years, [expected], 1e-6)
            self.assertIn("after the last knot, 10, intensities are extrapolated as Gompertz", log)
        values, _ = self.predict("--from", 0, "--to", "2,10,25", "--what", "intensity")
        self.assertNear(values, curve.intensity(np.array([2, 10, 25])), 1e-7)
        self.assertNotIn("Gompertz", self.predict("--from", 0, "--to", 10)[1])

    def test_automatic_knots_find_an_early_peak(self):
        """coxph gives 0.502 (SE 0.093), and a risk of 0.005 by day 15."""
        for family in "pspline", "spline", "log_spline":
            with self.subTest(family):
                fit = self.fit(EARLY_PEAK, survival(f"family: {family}", "covariates: [x]"))
                self.assertNear(fit["coefficients"][0]["estimate"], 0.502, 0.2 * 0.093)
                risk, _ = self.predict("--from", 0, "--to", 15, "--what", "transitions")
                self.assertNear(risk, [0.005], 0.01)

    def test_knots_follow_the_unit_of_time_and_ignore_ranks_and_the_unit_of_sampling_weights(self):
        peak = np.genfromtxt(EARLY_PEAK, delimiter=",", names=True)

        def knots(day, weight, ranks=1):
            self.write("c.csv", "t,d,w\n" + "".join(f"{row['t'] * day},{row['d']},{(1 + i % 3) * weight}\n"
                                                    for i, row in enumerate(peak[:150])))
            model = survival("family: pspline, kappa: 1", data=", weight: w", more="variance: robust")
            return np.array(self.fit("c.csv", model, ranks=ranks)["baselines"][0]["knots"]) / day

        self.assertNear(knots(1 / 365.25, 1400, ranks=2), knots(1, 1), 1e-6)

    def test_written_models_say_pspline_and_the_default_recommends_it(self):
        self.hazfit("simulate", "registry", "-n", 300, "-o", "c.csv", "--write-model", "written.yaml")
        written = (self.folder / "written.yaml").read_text()
        self.assertIn("baseline: {family: pspline}\n", written)
        self.assertIn("baseline: {family: pspline}\n", self.hazfit("init", "c.csv").stdout)
        for baseline, lines in ("kappa: 1e5", 1), ("family: spline, kappa: 1e5", 0):
            model = self.write("model.yaml", written.replace("family: pspline", baseline))
            log = self.hazfit("fit", "c.csv", "-m", model, "-o", "fit.h5").stderr
            self.assertEqual(log.count("We recommend baseline: {family: pspline}"), lines)
            self.assertEqual(self.summary()["baselines"][0]["family"], "spline")

    def test_an_unknown_criterion_is_refused(self):
        model = self.write("model.yaml", survival("family: pspline", more="smoothing: reml"))
        self.refused("check", EARLY_PEAK, "-m", model, saying=["line 5", "reml", "lcv, marginal"])


if __name__ == "__main__":
    harness.main()

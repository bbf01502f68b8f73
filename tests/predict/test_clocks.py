"""`clock: reset` and smooth durations as a user meets them: fits, predictions, simulation, the report and refusals."""
import math

import h5py
import numpy as np
from scipy import integrate, interpolate

import harness
import predicting
from predicting import baseline, illness_death

ONSET, DEATH = 0.08, 0.03
KNOTS, THETA = [0, 2, 7, 20], [0.9, 0.5, -0.2, 0.3, 0.6]
SPLINE = interpolate.BSpline([-6, -4, -2, *KNOTS, 33, 46, 59], np.insert(THETA, 3, 0), 3)
SMOOTH = f"duration: {{family: pspline, knots: {KNOTS}}}, initial: {{duration: {THETA}}}"
# The keys of ill -> dead, its intensity at a time and duration, and the durations at which that is not smooth.
MORTALITIES = [
    ("clock: reset, " + baseline("weibull", 0.6, 0.3), lambda t, d: 0.6 * 0.3 ** 0.6 * d ** -0.4, []),
    ("clock: reset, " + baseline("piecewise", 0.9, 0.1, 0.3, more=", cuts: [0.5, 3]"),
     lambda t, d: np.where(d <= 0.5, 0.9, np.where(d <= 3, 0.1, 0.3)), [0.5, 3]),
    (f"{baseline('gompertz', 0.05, 0.1)}, {SMOOTH}", lambda t, d: 0.05 * np.exp(0.1 * t + SPLINE(d)), KNOTS)]
EPISODES = "states: [well, ill, dead]\ndata: {id: id, episodes: {start: start, stop: stop, event: event, from: from}}\n"
RECURRENT = EPISODES + f"""\
reference: zero
transitions:
  well -> ill: {{clock: reset, {baseline("weibull", 1.5, 0.4)}, covariates: x, initial: {{x: 0.4}}}}
  well -> dead: {{clock: reset, {baseline("constant", 0.05)}}}
  ill -> well: {{clock: reset, {baseline("weibull", 0.7, 1.5)}}}
  ill -> dead: {{clock: reset, {baseline("piecewise", 0.5, 0.1, more=", cuts: [0.3]")}}}
simulate: {{follow_up: [8, 8]}}
"""
ROWS = "id,start,stop,from,event,x\n1,0,2,well,ill,0\n1,2,3,ill,well,0\n1,3,4,well,dead,0\n2,0,1,well,ill,1\n"


def tanh_sinh(start, stop, breaks):
    """The nodes and weights of a rule that needs no smoothness at the start or at the breaks."""
    edges = np.array(sorted({start, stop, *(x for x in breaks if start < x < stop)}))
    steps = np.arange(-20, 14) / 5
    shares = 1 / (1 + np.exp(-np.pi * np.sinh(steps)))
    widths = np.diff(edges)[:, None]
    weights = widths * np.pi / 5 * np.cosh(steps) * shares * (1 - shares)
    return (edges[:-1, None] + widths * shares).ravel(), weights.ravel()


def integral(function, start, stop, breaks):
    nodes, weights = tanh_sinh(start, stop, breaks)
    return weights @ function(nodes)


class Predictions(predicting.Case):
    def test_illness_death_against_nested_quadrature(self):
        start, end, since = 2, 9, 1.5
        for keys, mortality, breaks in MORTALITIES:
            def surviving(onset, first, last):
                return math.exp(-integral(lambda d: mortality(onset + d, d), first, last, breaks))

            def over_onsets(factor):
                return integral(lambda ds: [ONSET * math.exp(-(ONSET + DEATH) * (end - d - start)) * factor(d) *
                                            surviving(end - d, 0, d) for d in ds], 0, end - start, breaks)

            self.evaluate(illness_death(baseline("constant", ONSET), baseline("constant", DEATH), keys))
            healthy, ill = math.exp(-(ONSET + DEATH) * (end - start)), over_onsets(lambda d: 1)
            longest = since + end - start
            self.assertTable(self.estimates("--from", start, "--to", end, "--since", since), {
                (*key, start, end): value for key, value in {
                    ("probability", "healthy", "ill"): ill,
                    ("probability", "healthy", "dead"): 1 - healthy - ill,
                    ("incidence", "healthy", "dead"):
                        (healthy * DEATH + over_onsets(lambda d: mortality(end, d))) / (healthy + ill),
                    ("probability", "ill", "ill"): surviving(start - since, since, longest),
                    ("years", "ill", "ill"):
                        integral(lambda ds: [surviving(start - since, since, d) for d in ds], since, longest, breaks),
                    ("intensity", "ill", "ill -> dead"): mortality(end, longest)}.items()}, 1e-6)

    def test_a_cycle_for_ever_is_its_embedded_chain(self):
        self.evaluate(RECURRENT, ROWS)
        staying = [lambda d: math.exp(-(0.4 * d) ** 1.5 - 0.05 * d),
                   lambda d: math.exp(-(1.5 * d) ** 0.7 - 0.1 * d - 0.4 * min(d, 0.3))]
        years = [integrate.quad(stay, 0, 100, points=[0.3, 5], epsabs=1e-11)[0] for stay in staying]
        ill, well = 1 - 0.05 * years[0], 1 - 0.1 * years[1] - 0.4 * integrate.quad(staying[1], 0, 0.3)[0]
        spells = 1 / (1 - ill * well)
        self.assertTable(self.estimates("--from", 0), {
            ("years", "well", "well", 0, math.inf): spells * years[0],
            ("years", "well", "ill", 0, math.inf): spells * ill * years[1],
            ("transitions", "ill", "ill -> well", 0, math.inf): spells * well}, 1e-6)

    def test_a_constant_baseline_is_the_same_on_either_clock(self):
        model = EPISODES + f"""\
transitions:
  well -> ill: {{{baseline("weibull", 0.8, 0.5)}, covariates: after(x), initial: {{after(x): 0.7}}}}
  ill -> well: {{%s{baseline("constant", 3)}}}
  ill -> dead: {{{baseline("gompertz", 0.1, 0.1)}}}
"""
        tables = []
        for clock in "", "clock: reset, ":
            self.evaluate(model % clock, ROWS.replace("well,dead", "well,none"))
            tables.append(self.estimates("--from", "0,3", "--to", "3,6,inf", "--at", "x=4"))
        self.assertTable(tables[1], tables[0], 1e-6)


class Fits(predicting.Case):
    def test_recurrences_are_simulated_recovered_and_predicted(self):
        self.hazfit("simulate", self.write("true.yaml", RECURRENT), "-n", 5000, "-o", "cohort.csv")
        fit = self.fit("cohort.csv", RECURRENT, ranks=2)
        self.assertEqual(fit["baselines"], self.fit("cohort.csv", RECURRENT)["baselines"])
        for row, truth in zip(fit["baselines"], [[1.5, 0.4], [0.05], [0.7, 1.5], [0.5, 0.1]], strict=True):
            self.assertLess(max(abs(np.array(row["parameters"]) - truth) / row["se"]), 4, row)
        self.assertEqual([(test["df"], test["p"] < 1e-10) for test in fit["tests"]], [(1, True)] * 3)

        rows = np.genfromtxt(self.folder / "cohort.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
        self.write("people.csv", "x\n" + "".join(f"{x}\n" for x in np.quantile(rows["x"][rows["start"] == 0],
                                                                               (np.arange(20) + 0.5) / 20)))
        ill = self.estimates("people.csv", "--standardize", "--from", 0, "--to", 3)["probability", "well", "ill", 0, 3]
        seen = np.sum((rows["from"] == "ill") & (rows["start"] < 3) & (rows["stop"] >= 3)) / 5000
        self.assertNear(seen, ill, 4 * math.sqrt(ill * (1 - ill) / 5000))

    def test_a_smooth_duration_after_interval_censored_onsets(self):
        def model(duration):
            return illness_death(baseline("constant", 0.15), baseline("constant", DEATH),
                                 f"{baseline('gompertz', 0.05, 0.1)}, {duration}",
                                 "simulate: {entry: [0, 5], follow_up: [8, 12], visit_gap: [0.5, 1]}")

        steep = [2.5, 1.2, -0.2, 0.3, 0.6]
        self.write("true.yaml", model(SMOOTH.replace(str(THETA), str(steep))))
        self.hazfit("simulate", "true.yaml", "-n", 1000, "-o", "cohort.csv")
        fit = self.fit("cohort.csv", model("duration: {family: pspline}"))
        (test,), (curve,) = fit["tests"], fit["durations"]
        self.assertEqual((test["hypothesis"], test["term"], curve["knots"][0]), ("Markov", "duration", 0))
        self.assertLess(test["p"], 1e-4)
        truth = interpolate.BSpline(SPLINE.t, np.insert(steep, 3, 0), 3)
        for bands in "draws", "bayesian":
            table = self.predict("--from", 6, "--within", "0,2,5", "--since", 0.5, "--what", "intensity", "--start",
                                 "ill", "--level", 0.999, "--bands", bands)
            for (*_, end), row in table.items():
                mortality = 0.05 * math.exp(0.1 * end + truth(end - 5.5))
                self.assertTrue(row.upper / 4 < row.lower < mortality < row.upper, row)

        with h5py.File(self.folder / "fit.h5") as file:
            observed, expected = (file["goodness"][name][()].sum(axis=1) for name in ("observed", "expected"))
        self.assertNear(observed, expected, 0.01)
        self.hazfit("report", "fit.h5", "-o", "report.html", "--draws", 40)
        self.assertIn("Time since entering ill", (self.folder / "report.html").read_text())

    def test_a_clock_that_starts_at_entry_is_time_on_study(self):
        """With visits, and two transitions that may lie between them."""
        model = ("states: [a, b, dead]\ndata: {id: id, visits: {time: time, state: state}%s}\n"
                 "baseline: {family: constant, initial: [0.2]}\n"
                 f"transitions: {{a -> b: {{%s{baseline('weibull', 0.7, 0.3)}}}, b -> dead: }}\n"
                 "simulate: {entry: [0, 0], follow_up: [5, 9]}\n")
        self.hazfit("simulate", self.write("true.yaml", model % ("", "")), "-n", 300, "-o", "cohort.csv")
        forward = self.fit("cohort.csv", model % ("", ""))
        rows = np.genfromtxt(self.folder / "cohort.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
        aged = "".join(f"{row['id']},{row['time'] + 40 + row['id'] % 17},{row['state']}\n" for row in rows)
        self.write("aged.csv", "id,time,state\n" + aged)
        reset = self.fit("aged.csv", model % (", clock_starts: entry", "clock: reset, "))
        self.assertNear(reset["loglik"], forward["loglik"], 1e-6)
        self.assertNear(reset["baselines"][0]["se"], forward["baselines"][0]["se"], 1e-5)
        self.write("unknown.yaml", model % ("", "clock: reset, "))
        self.refused("fit", "aged.csv", "-m", "unknown.yaml", "-o", "fit.h5",
                     saying=["entered at an unknown time", "clock_starts: entry"])

    def test_the_clock_runs_through_a_gap(self):
        self.evaluate(EPISODES + "baseline: {family: weibull, initial: [2, 0.5]}\n"
                      "transitions: {well -> ill: , ill -> dead: {clock: reset}}",
                      "id,start,stop,from,event\n1,0,2,well,ill\n1,3,6,ill,dead\n")
        self.assertNear(self.summary()["loglik"], -1 + math.log(1) - (4 - 0.25) + math.log(2), 1e-12)


class Refusals(predicting.Case):
    def test_models(self):
        self.write("cohort.csv", predicting.COHORT)
        for keys, saying in [("clock: reset, duration: true", "both clock: reset and duration"),
                             ("duration: {family: weibull}", "write clock: reset"), ("clock: rest", "reset"),
                             ("clock: reset, baseline: {same_as: healthy -> dead}", "the same clock"),
                             ("clock: reset, baseline: {knots: [5, 30]}", "Start them at 0"),
                             ("duration: {family: pspline, knots: [0, 3]}", "its origin, which run from 0 to 16")]:
            self.write("model.yaml", illness_death("", "", keys))
            self.refused("fit", "cohort.csv", "-m", "model.yaml", "-o", "fit.h5", saying=saying)

    def test_records(self):
        self.write("model.yaml", RECURRENT.replace("piecewise, initial: [0.5, 0.1], cuts: [0.3]", "weibull"))
        for row, saying in [("2,1,1,ill,dead,1", "state ill is entered and left at 1"),
                            ("2,2,3,well,dead,1", "resumes at 2 in state well"),
                            ("3,0,3,ill,dead,1", "begins at 0 in state ill")]:
            self.refused("fit", self.write("rows.csv", f"{ROWS}{row}\n"), "-m", "model.yaml", "-o", "fit.h5",
                         saying=["line", saying])
        self.write("model.yaml", "states: [well, ill, dead]\ndata: {id: id, visits: {time: time, state: state}}\n"
                   "transitions: {well -> ill: , ill -> dead: {clock: reset}}")
        self.refused("fit", self.write("visits.csv", "id,time,state\n1,0,well\n1,4,dead\n"), "-m", "model.yaml", "-o",
                     "fit.h5", saying="state ill may have been entered at any time from 0 to 4")


if __name__ == "__main__":
    harness.main()

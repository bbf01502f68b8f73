"""Estimates against closed forms, identities, and SciPy's solution of the forward equations."""
import itertools
import math
import random

import numpy as np
from scipy import integrate, interpolate

import harness
import predicting
from predicting import baseline, illness_death

INFINITY = math.inf
KNOTS = [0, 4, 9, 15, 20]
CLAMPED = np.array([0] * 3 + KNOTS + [20] * 3, float)
STATES = ["healthy", "ill", "dead"]


def solve(states, intensities, start, stop, breaks=()):
    """The probabilities, years and transitions of a Markov model; `intensities` maps pairs of states to functions."""
    living = [state for state in states if any(pair[0] == state for pair in intensities)]
    size, pairs = len(states), [(states.index(a), states.index(b)) for a, b in intensities]

    def derivative(time, flat, low, high):
        chance, change = flat.reshape(size, -1)[:, :size], np.zeros((size, 2 * size + len(pairs)))
        change[:, size:2 * size] = chance
        for k, ((origin, target), rate) in enumerate(zip(pairs, intensities.values())):
            change[:, 2 * size + k] = flow = chance[:, origin] * rate(min(max(time, low + 1e-12), high - 1e-12))
            change[:, origin] -= flow
            change[:, target] += flow
        return change.ravel()

    flat = np.eye(size, 2 * size + len(pairs)).ravel()
    cuts = sorted({start, stop, *(time for time in breaks if start < time < stop)})
    for span in zip(cuts, cuts[1:]):
        flat = integrate.solve_ivp(derivative, span, flat, "DOP853", args=span, rtol=1e-11, atol=1e-13).y[:, -1]
    table = {}
    for origin in living:
        row = flat.reshape(size, -1)[states.index(origin)]
        chance, years = dict(zip(states, row)), dict(zip(states, row[size:]))
        table.update({("probability", origin, state): chance[state] for state in states})
        table.update({("years", origin, state): years[state] for state in living})
        table.update({("prevalence", origin, state): chance[state] / sum(map(chance.get, living)) for state in living})
        table.update({("transitions", origin, f"{a} -> {b}"): n for (a, b), n in zip(intensities, row[2 * size:])})
        table["life_expectancy", origin, ""] = sum(map(years.get, living))
    table.update({("intensity", a, f"{a} -> {b}"): rate(stop) for (a, b), rate in intensities.items()})
    return {(*key, start, stop): value for key, value in table.items()}


def random_baseline(generator, family):
    def draw(low, high, count=1):
        return [round(generator.uniform(low, high), 3) for _ in range(count)]

    if family == "constant":
        return baseline(family, *(p := draw(0.01, 0.5))), lambda t: p[0]
    if family == "weibull":
        shape, rate = draw(0.6, 3) + draw(0.03, 0.12)
        return baseline(family, shape, rate), lambda t: shape * rate**shape * t**(shape - 1)
    if family == "gompertz":
        return baseline(family, *(p := draw(0.01, 0.1) + draw(-0.2, 0.15))), lambda t: p[0] * math.exp(p[1] * t)
    if family == "piecewise":
        return baseline(family, *(p := draw(0.01, 0.4, 3)), more=", cuts: [4, 9]"), lambda t: p[int(t > 4) + int(t > 9)]
    p = draw(0, 1, 7) if family == "spline" else draw(-4, -1, 7)
    curve = interpolate.BSpline(CLAMPED, p * (4 / (CLAMPED[4:] - CLAMPED[:-4])) if family == "spline" else p, 3)
    return (baseline(family, *p, more=f", knots: {KNOTS}, kappa: 1"),
            lambda t: float(curve(t)) if family == "spline" else math.exp(curve(t)))


class RandomModels(predicting.Case):
    def make(self, seed):
        """Any graph in which death can follow each living state, with the states in any order."""
        generator = random.Random(seed)
        living = [f"s{i}" for i in range(1 + seed % 5)]
        ends = ["gone", "lost"][:1 + seed % 2]
        pairs = [pair for pair in itertools.permutations(living, 2) if generator.random() < 0.5]
        pairs += [(state, end) for state in living for end in ends]
        families = ["spline", "log_spline", "weibull", "gompertz", "constant", "piecewise"]
        curves = {pair: random_baseline(generator, families[(seed + k) % 6]) for k, pair in enumerate(pairs)}
        states = generator.sample(living + ends, len(living + ends))
        self.evaluate(f"states: [{', '.join(states)}]\ndata: {{id: id, visits: {{time: time, state: state}}}}\n"
                      "transitions:\n" + "".join(f"  {a} -> {b}: {{{text}}}\n" for (a, b), (text, _) in curves.items()),
                      "id,time,state\n1,0,s0\n1,20,gone\n")
        return states, living, {pair: rate for pair, (_, rate) in curves.items()}

    def test_equations_and_identities(self):
        for seed in range(8):
            with self.subTest(seed=seed):
                states, living, intensities = self.make(seed)
                table = self.estimates("--from", "1,6.5,13", "--to", "6.5,13,19")
                self.assertTable(table, solve(states, intensities, 1, 13, KNOTS), 1e-7)
                # One window alone takes other steps; many beginnings with one end are composed backward.
                whole = self.estimates("--from", 1, "--to", 19)
                self.assertTable(self.estimates("--from", "1:19:2", "--to", 19), whole, 1e-7)
                for start in living:
                    self.assertNear(sum(whole["probability", start, state, 1, 19] for state in states), 1, 1e-12)
                    for state in states:
                        through = sum(table["probability", start, middle, 1, 6.5] *
                                      table["probability", middle, state, 6.5, 19] for middle in living)
                        through += 0 if state in living else table["probability", start, state, 1, 6.5]
                        self.assertNear(whole["probability", start, state, 1, 19], through, 1e-8)


class ClosedForms(predicting.Case):
    def test_constant_rates_however_far_apart(self):
        for a, b, c in [(0.05, 0.02, 0.2), (0.001, 0.002, 5000.0)]:
            self.evaluate(illness_death(*(baseline("constant", rate) for rate in (a, b, c))))
            healthy = math.exp(-10 * (a + b))
            ill = a * (healthy - math.exp(-10 * c)) / (c - a - b)
            self.assertTable(self.estimates("--from", 0, "--to", "0,10,inf"), {
                ("probability", "healthy", "healthy", 0, 0): 1,
                ("probability", "healthy", "ill", 0, 10): ill,
                ("incidence", "healthy", "ill", 0, 10): a,
                ("incidence", "healthy", "dead", 0, 10): (healthy * b + ill * c) / (healthy + ill),
                ("probability", "healthy", "dead", 0, INFINITY): 1,
                ("transitions", "healthy", "healthy -> ill", 0, INFINITY): a / (a + b),
                ("life_expectancy", "healthy", "", 0, INFINITY): (1 + a / c) / (a + b)}, 1e-8)

    def test_those_beyond_a_state_are_not_free_of_it(self):
        self.evaluate(predicting.STAGES, "mild,last_well,first_mild,severe,last_mild,first_severe,dead,exit\n"
                                         "1,1,2,1,3,4,1,5\n")
        table = self.estimates("--from", 0, "--to", 10, "--what", "incidence")
        self.assertTable(table, {("incidence", "well", "mild", 0, 10): 0.1,
                                 ("incidence", "well", "severe", 0, 10): 0.05}, 1e-8)
        self.assertEqual([key[1] for key in table if key[2] == "mild"], ["well"])

    def test_weibull_from_time_zero(self):
        for shape in [0.25, 0.8, 1.3, 11]:
            self.evaluate(illness_death(*(baseline("weibull", shape, rate) for rate in (0.1, 0.1, 0.07))))
            self.assertTable(self.estimates("--from", 0, "--to", "3,inf"), {
                ("probability", "healthy", "healthy", 0, 3): math.exp(-2 * 0.3**shape),
                ("transitions", "healthy", "healthy -> ill", 0, INFINITY): 0.5,
                ("life_expectancy", "ill", "", 0, INFINITY): math.gamma(1 + 1 / shape) / 0.07}, 1e-7)

    def test_an_intensity_that_overflows_long_before_the_last_death(self):
        self.evaluate(illness_death(baseline("constant", 0.001), baseline("constant", 0.001),
                                    baseline("gompertz", 0.01, 0.3)))
        table = self.estimates("--from", 0)
        self.assertNear(table["years", "healthy", "healthy", 0, INFINITY], 500, 1e-5)
        self.assertNear(table["transitions", "healthy", "ill -> dead", 0, INFINITY], 0.5, 1e-9)

    def test_some_never_die(self):
        self.evaluate(illness_death(baseline("constant", 0.1), baseline("constant", 0.1),
                                    baseline("gompertz", 0.2, -0.1)))
        table = self.estimates("--from", 0)
        self.assertIn("never reach an absorbing state", self.messages)
        self.assertNear(table["probability", "ill", "ill", 0, INFINITY], math.exp(-2), 1e-8)
        self.assertNear(table["years", "healthy", "healthy", 0, INFINITY], 5, 1e-8)
        self.assertEqual(table["life_expectancy", "healthy", "", 0, INFINITY], INFINITY)
        table = self.estimates("cohort.csv", "--standardize", "--from", 0)
        self.assertEqual(table["life_expectancy", "healthy", "", 0, INFINITY], INFINITY)

    def test_no_absorbing_state(self):
        self.evaluate("states: [in, out]\ndata: {id: id, visits: {time: time, state: state}}\ntransitions:\n"
                      f"  in -> out: {{{baseline('constant', 30)}}}\n  out -> in: {{{baseline('constant', 10)}}}\n",
                      "id,time,state\n1,0,in\n1,1,out\n")
        self.refused("predict", "fit.h5", "--from", 0, saying=["absorbing", "--to"])
        self.assertTable(self.estimates("--from", 0, "--to", 100), {
            ("probability", "in", "in", 0, 100): 0.25,
            ("transitions", "in", "in -> out", 0, 100): 30 * (25 + 0.75 / 40)}, 1e-8)


class Terms(predicting.Case):
    def test_covariates_that_change_with_time(self):
        coefficients = [0.5, 0.2, -0.3, 0.4, 0, -0.6, 0.1]
        initial = ", ".join(f"'varying(x)[{j + 1}]': {value}" for j, value in enumerate(coefficients))
        self.evaluate(illness_death(
            baseline("constant", 0.05) + f", covariates: [{{varying: x, knots: {KNOTS}, kappa: 1}}], "
            f"initial: {{{initial}}}",
            baseline("constant", 0.02) + ", covariates: [after(stroke), sex*x, region], "
            "initial: {after(stroke): 0.9, sex=M: 0.3, x: 0.2, 'sex=M:x': -0.5, region=r3: 0.4}",
            baseline("constant", 0.001) + ", covariates: [calendar(born)], initial: {calendar(born): 0.0025}"))
        effect = interpolate.BSpline(CLAMPED, coefficients, 3)
        expected = solve(STATES, {
            ("healthy", "ill"): lambda t: 0.05 * math.exp(0.5 * effect(t)),
            ("healthy", "dead"): lambda t: 0.02 * math.exp(0.9 * (t > 7) + 0.3 + (0.2 - 0.5) * 0.5 + 0.4),
            ("ill", "dead"): lambda t: 0.001 * math.exp(0.0025 * (1905 + t))}, 2, 18, KNOTS + [7])
        table = self.estimates("--from", 2, "--to", 18, "--at", "x=0.5,sex=M,stroke=7,born=1905,region=r3")
        self.assertTable(table, expected, 1e-8)

    def test_time_since_onset(self):
        def onset(time):
            return 0.02 * math.exp(0.1 * time)

        def healthy(time):
            return math.exp(-(onset(time) - onset(2)) / 0.1 - 0.03 * (time - 2))

        def quad(function, low, high):
            return integrate.quad(function, low, high, epsabs=1e-11, epsrel=1e-10, limit=200)[0]

        for level, gamma in [(0.1, 0.15), (0.3, -0.04), (6, 0.02)]:
            def dying(time, began):
                return level * math.exp(0.05 * time + gamma * (time - began))

            def ill(start, time, began):
                return math.exp(-(dying(time, began) - dying(start, began)) / (0.05 + gamma))

            self.evaluate(illness_death(baseline("gompertz", 0.02, 0.1), baseline("constant", 0.03),
                                        baseline("gompertz", level, 0.05) +
                                        f", duration: true, initial: {{duration: {gamma}}}"))
            alive = quad(lambda u: healthy(u) * onset(u) * ill(u, 18, u), 2, 18)
            flow = quad(lambda u: healthy(u) * onset(u) * ill(u, 18, u) * dying(18, u), 2, 18)
            self.assertTable(self.estimates("--from", "2,5", "--to", "4,18,inf", "--since", 3), {
                ("probability", "healthy", "ill", 2, 18): alive,
                ("probability", "healthy", "dead", 2, 18): 1 - alive - healthy(18),
                ("incidence", "healthy", "dead", 2, 18): (flow + 0.03 * healthy(18)) / (alive + healthy(18)),
                ("years", "healthy", "ill", 2, INFINITY):
                    quad(lambda u: healthy(u) * onset(u) * quad(lambda t: ill(u, t, u), u, u + 90), 2, 70),
                ("probability", "ill", "ill", 5, 18): ill(5, 18, 2),
                ("intensity", "ill", "ill -> dead", 5, 18): dying(18, 2),
                ("life_expectancy", "ill", "", 5, INFINITY): quad(lambda t: ill(5, t, 2), 5, 95)}, 1e-6)
            self.assertTable(self.estimates("--from", "0:3:1", "--within", 16),
                             {("probability", "healthy", "ill", 2, 18): alive}, 1e-6)


if __name__ == "__main__":
    harness.main()

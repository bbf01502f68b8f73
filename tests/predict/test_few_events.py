"""Intervals where there are few events or none, against exact Poisson limits and Kaplan-Meier."""
import math

import numpy as np

import harness
import predicting

CASES = harness.SOURCE / "tests" / "predict" / "cases"
MODEL = """
states: [well, event]
data: {events: [{into: event, status: d, at: t}]%s}
transitions: {well -> event: {baseline: {%s}}}
"""
RULE_OF_THREE = -math.log(0.05)


class FewEvents(predicting.Case):
    def intensities(self, times, *options):
        table = self.predict("--from", ",".join(map(str, times)), "--within", 0, "--what", "intensity", *options)
        return np.array(list(table.values()))

    def test_a_spline_on_its_bound_has_an_upper_limit(self):
        """The truth is 0.005, and the one event is early. The upper limit is of the order of that for no events within
        one span of the knots, 2, on either side."""
        self.fit(CASES / "one-event.csv", MODEL % ("", ""))
        exits = np.loadtxt(CASES / "one-event.csv", delimiter=",", skiprows=1)[:, 0]
        times = [3, 5, 9]
        poisson = [RULE_OF_THREE / np.clip(exits - time + 2, 0, 4).sum() for time in times]
        for bands in ["draws", "bayesian"]:
            estimate, lower, upper = self.intensities(times, "--bands", bands).T
            self.assertEqual([*estimate, *lower], [0] * 6)
            self.assertTrue(all(upper > 0.005), upper)
            self.assertNear(np.log(upper / poisson), [0, 0, 0], math.log(2))

    def test_the_unit_of_sampling_weights_changes_no_limit(self):
        rows = (CASES / "one-event.csv").read_text().split()[1:]
        uppers = []
        for weight in [1, 1000]:
            self.write("weighted.csv", "t,d,w\n" + "".join(f"{row},{weight}\n" for row in rows))
            self.fit("weighted.csv", MODEL % (", weight: w", f"knots: 5, kappa: {700 * weight}") + "variance: robust")
            uppers.append(self.intensities([3, 5, 9], "--bands", "bayesian")[:, 2])
        self.assertNear(uppers[0] / uppers[1], [1, 1, 1], 1e-4)

    def test_survival_after_the_last_events_stays_near_kaplan_meier(self):
        """survfit gives 0.582 [0.509, 0.666] at 14. Greenwood's interval takes a stretch without events as certain,
        though the 6 still at risk allow 1.92 / 6 more cumulative intensity."""
        self.fit(CASES / "early-events.csv", MODEL % ("", ""))
        row = self.predict("--from", 0, "--to", 14)["probability", "well", "well", 0, 14]
        self.assertNear([row.estimate, row.upper], [0.582, 0.666], 0.04)
        self.assertTrue(0.509 * math.exp(-1.92 / 6) < row.lower < 0.509, row)

    def test_a_log_scale_spline_is_limited_where_nothing_happens(self):
        """All events are before 1, and 100 stay at risk until 20. The 19 years are under about 8 basis functions, each
        of which may have 3 events."""
        times = np.random.default_rng(1).lognormal(-1.5, 0.4, 300)
        self.write("cohort.csv", "t,d\n" + "".join(f"{time:.4f},1\n" for time in times) + "20,0\n" * 100)
        for family in ["pspline", "log_spline"]:
            with self.subTest(family):
                self.fit("cohort.csv", MODEL % ("", f"family: {family}"))
                for bands in ["draws", "bayesian"]:
                    upper = self.intensities([5, 10, 19], "--bands", bands)[:, 2]
                    self.assertTrue(all(upper < 2 * RULE_OF_THREE / 100), upper)
                row = self.predict("--from", 1, "--to", 20)["probability", "well", "well", 1, 20]
                self.assertGreater(row.lower, math.exp(-8 * RULE_OF_THREE / 100))

    def test_an_uncertain_rising_tail_gives_a_finite_lifetime(self):
        """The intensity is 0.1 exp(0.01 t), whose slope 200 subjects cannot tell from 0."""
        cumulative = -np.log1p(-(np.arange(200) + 0.5) / 200)
        times = np.log1p(0.01 * cumulative / 0.1) / 0.01
        self.write("cohort.csv", "t,d\n" + "".join(f"{min(time, 10):.4f},{int(time < 10)}\n" for time in times))
        self.fit("cohort.csv", MODEL % ("", "family: gompertz"))
        lifetime = ("life_expectancy", "well", "", 0, math.inf)
        self.assertEqual(self.predict("--from", 0)[lifetime].upper, math.inf)
        self.fit("cohort.csv", MODEL % ("", "family: pspline"))
        row = self.predict("--from", 0)[lifetime]
        self.assertNear(row.estimate, times.mean(), 0.3)
        self.assertTrue(10 < row.upper < 20, row)

    def test_a_piece_or_a_stratum_without_events_follows_the_rule_of_three(self):
        """Group b is at risk for 50 * 10 years, and nobody has an event after 5."""
        rows = [f"{1 + i % 4},1,a" for i in range(20)] + ["10,0,a"] * 30 + ["10,0,b"] * 50
        self.write("cohort.csv", "t,d,g\n" + "\n".join(rows))
        for family, at, exposure in [("piecewise, cuts: [5]", [], 80 * 5),
                                     ("constant, strata: g", ["--at", "g=b"], 500),
                                     ("log_spline, strata: g", ["--at", "g=b"], None)]:
            with self.subTest(family):
                self.fit("cohort.csv", MODEL % ("", f"family: {family}"))
                if exposure:
                    self.assertNear(self.intensities([7], "--bands", "bayesian", *at)[0],
                                    [0, 0, RULE_OF_THREE / exposure], 1e-8)
                start, at_risk = (0, 50) if at else (5, 80)
                table = self.predict("--from", start, "--to", 10, "--what", "probability", "--draws", 20000, *at)
                self.assertNear(table["probability", "well", "well", start, 10],
                                [1, math.exp(-RULE_OF_THREE / at_risk), 1], 0.003)


if __name__ == "__main__":
    harness.main()

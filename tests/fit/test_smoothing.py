"""Automatic kappas, and sweeps."""
import itertools

import numpy as np

import harness
from harness import MODELS
from made_up import (AUTOMATIC_REGISTRY, PAQUID, as_csv, figures, kappas, paquid_model, survival_model, survival_times,
                     with_kappas, without_run)


class Case(harness.Case):
    def sweep(self, table, model, *options, **how):
        """Returns the summary and the messages."""
        self.write("model.yaml", model)
        done = self.hazfit("sweep", table, "-m", "model.yaml", "-o", "sweep.h5", *options, **how)
        return self.summary("sweep.h5"), done.stderr


class Automatic(Case):
    def test_the_chosen_kappas_give_the_same_score_when_fixed(self):
        table = self.paquid_like()
        fit = self.fit(table, paquid_model())
        self.assertNear(self.fit(table, with_kappas(paquid_model(), kappas(fit)))["lcv"], fit["lcv"], 1e-6)

    def test_fixed_and_automatic_kappas_mix(self):
        table = self.paquid_like()
        fixed = self.fit(table, PAQUID)
        mixed = self.fit(table, PAQUID.replace("5e5", "auto").replace("2e4", "auto"))
        self.assertEqual(kappas(mixed)[0], 1e6)
        self.assertGreater(mixed["lcv"], fixed["lcv"])

    def test_an_optimum_at_infinity_is_a_straight_line(self):
        times = -np.log((np.arange(500) + 0.5) / 500)
        self.write("data.csv", as_csv({"time": np.minimum(times, 2), "dead": (times < 2).astype(int)}))
        for family in ["spline", "log_spline"]:
            fit = self.fit("data.csv", survival_model(f"{{baseline: {{family: {family}, knots: 12}}}}"))
            self.assertNear(fit["edf"], 2, 0.01)

    def test_no_grid_point_is_better_in_a_cohort_that_is_tuned_on_the_model_alone(self):
        self.hazfit("simulate", "registry", "-n", 80000, "--seed", 2, "-o", "cohort.h5")
        fit = self.fit("cohort.h5", AUTOMATIC_REGISTRY)
        self.assertLess(fit["run"]["passes"], 8)
        ranges = [f"--kappa={row['transition']}={row['kappa'] / 3}:{row['kappa'] * 3}:3" for row in fit["baselines"]]
        swept, _ = self.sweep("cohort.h5", AUTOMATIC_REGISTRY, *ranges)
        self.assertNear(swept["sweep"][13]["lcv"], fit["lcv"], 1e-4)
        self.assertLess(swept["lcv"], fit["lcv"] + 0.1)

    def test_freeing_the_bounds_does_not_blow_up_standard_errors(self):
        """In this cohort the penalized information is all but singular once its bound coefficients are set free."""
        self.hazfit("simulate", "registry", "-n", 1000, "--seed", 100502, "-o", "cohort.csv")
        fit = self.fit("cohort.csv", AUTOMATIC_REGISTRY.replace("knots: 7", "knots: auto"))
        cohort = np.genfromtxt(self.folder / "cohort.csv", delimiter=",", names=True)
        poisson = 1 / (cohort["birth_year"].std() * np.sqrt(cohort["ill"].sum()))
        self.assertEqual(fit["coefficients"][2]["term"], "birth_year")
        self.assertLess(fit["coefficients"][2]["se"], 2 * poisson)

    def test_smooth_effects_are_chosen_with_the_baseline(self):
        random = np.random.default_rng(4)
        straight, wavy = random.uniform(-1, 1, (2, 3000))
        self.write("data.csv", as_csv({**survival_times(0.4 * np.exp(0.5 * straight + np.sin(4 * wavy)), seed=5),
                                       "straight": straight, "wavy": wavy}))

        def score(covariates):
            return self.fit("data.csv", survival_model(f"{{covariates: [{covariates}]}}"))["lcv"]

        chosen = score("smooth(straight), smooth(wavy)")
        self.assertGreater(chosen, score("straight, smooth(wavy)") - 0.02)
        self.assertGreater(chosen, score("straight, wavy") + 100)
        for kappa in [1e-3, 1e-1, 10]:
            self.assertGreater(chosen, score(f"smooth(straight), {{smooth: wavy, kappa: {kappa}}}") - 0.02)


class Sweep(Case):
    def setUp(self):
        super().setUp()
        self.table = self.paquid_like()

    def test_points_are_ordinary_fits_and_the_best_is_kept(self):
        model = paquid_model(covariates="[certif]")
        swept, messages = self.sweep(self.table, with_kappas(model, [1, 1, 1]), "--kappa", "1e2:1e8:4")
        grid = swept["sweep"]
        self.assertEqual([tuple(point["kappa"]) for point in grid],
                         list(itertools.product([1e2, 1e4, 1e6, 1e8], repeat=3)))
        best = max(grid, key=lambda point: point["lcv"])
        self.assertEqual((kappas(swept), swept["lcv"]), (best["kappa"], best["lcv"]))
        self.assertEqual("edge of the grid" in messages, bool({1e2, 1e8} & set(best["kappa"])))
        for point in [grid[21], grid[39], grid[-1], best]:
            fit = self.fit(self.table, with_kappas(model, point["kappa"]))
            self.assertNear([point["lcv"], point["edf"]], [fit["lcv"], fit["edf"]], 1e-5)
        self.assertNear(figures(swept, "se"), figures(fit, "se"), 1e-6)

    def test_any_ranks_and_groups_give_the_same_bits(self):
        self.hazfit("simulate", "registry", "-n", 9000, "--seed", 3, "-o", "cohort.h5")
        arguments = ["cohort.h5", AUTOMATIC_REGISTRY, "--kappa", "1e4:1e8:3"]
        alone, _ = self.sweep(*arguments)
        for ranks, groups in [(2, ["--groups", 1]), (3, ["--groups", 2]), (3, [])]:
            spread, messages = self.sweep(*arguments, *groups, ranks=ranks)
            self.assertEqual(without_run(spread), without_run(alone))
            self.assertNear(spread["run"]["passes"], alone["run"]["passes"], 1e-9)
        self.assertIn("3 groups", messages)

    def test_the_default_grid_surrounds_the_automatic_choice(self):
        fit = self.fit(self.table, paquid_model())
        swept, _ = self.sweep(self.table, paquid_model())
        self.assertEqual((len(swept["sweep"]), swept["sweep"][62]["kappa"]), (125, kappas(fit)))
        self.assertNear(swept["sweep"][62]["lcv"], fit["lcv"], 1e-6)

    def test_one_baseline_by_name_with_its_optimum_on_the_edge(self):
        swept, messages = self.sweep(self.table, PAQUID, "--kappa", "ill->dead=1:100:3")
        self.assertEqual([point["kappa"] for point in swept["sweep"]], [[1e6, 5e5, kappa] for kappa in [1, 10, 100]])
        self.assertRegex(messages, "edge of the grid.*largest kappa for 'ill -> dead'")

    def test_failed_points_are_recorded(self):
        """Subjects seen at two times cannot determine six coefficients without a penalty."""
        self.write("data.csv", as_csv({"l": [0] * 60 + [1] * 50 + [2] * 90, "r": [1] * 60 + [2] * 140,
                                       "dead": [1] * 110 + [0] * 90}))
        model = survival_model("{baseline: {knots: 4}}").replace("at: time", "after: l, by: r")
        swept, messages = self.sweep("data.csv", model, "--kappa", "1e-30:1e10:3")
        self.assertEqual([point["converged"] for point in swept["sweep"]][::2], [False, True])
        self.assertIsNone(swept["sweep"][0]["lcv"])
        self.assertIn("points did not converge", messages)
        self.assertTrue(swept["converged"])

    def test_refusals(self):
        command = ["sweep", self.table, "-m", MODELS / "paquid-splines.yaml", "-o", "sweep.h5"]
        for text, saying in [("1e3:1e8", "LOW:HIGH:COUNT"), ("a:b:3", "LOW:HIGH:COUNT"), ("0:1:3", "above 0"),
                             ("9:1:3", "HIGH not below"), ("1:9:2.5", "whole number"), ("1:9:1", "COUNT of 1"),
                             ("1:9:100", "limit"), ("ill -> well=1:9:3", "'ill -> dead'")]:
            self.refused(*command, "--kappa", text, saying=saying)
        self.refused(*command, "--groups", 3, ranks=2, saying="this run has 2")
        self.refused(*command[:3], MODELS / "paquid-weibull.yaml", *command[4:], saying="no kappa")


class Solvers(Case):
    def setUp(self):
        super().setUp()
        level = np.arange(9000) % 150
        rates = 0.3 * np.exp(0.3 * np.sin(level)) * (level != 7)
        self.write("data.csv", as_csv({**survival_times(rates, seed=6), "site": level, "x": np.cos(np.arange(9000))}))

    def assertSame(self, fit, expected):
        self.assertEqual((fit["run"]["solver"], expected["run"]["solver"]), ("scalapack", "lapack"))
        self.assertNear([fit["loglik"], fit["edf"]], [expected["loglik"], expected["edf"]], 1e-8)
        for key in ["estimate", "se"]:
            self.assertNear([value or 0 for value in figures(fit, key)],
                            [value or 0 for value in figures(expected, key)], 1e-8)

    def test_scalapack_agrees_with_lapack(self):
        model = survival_model("{covariates: [x, factor(site)], baseline: {knots: 6, kappa: 30}}")
        expected = self.fit("data.csv", model, "--solver", "lapack")
        for ranks in [1, 2, 3, 4]:
            self.assertSame(self.fit("data.csv", model, "--solver", "scalapack", ranks=ranks), expected)

    def test_also_in_groups_and_with_the_sandwich(self):
        arguments = ["data.csv", survival_model("{covariates: [x, factor(site)]}", "variance: robust"), "--kappa",
                     "1:1e3:4"]
        expected, _ = self.sweep(*arguments, "--solver", "lapack")
        swept, _ = self.sweep(*arguments, "--solver", "scalapack", "--groups", 2, ranks=3)
        self.assertSame(swept, expected)
        self.assertNear([point["lcv"] for point in swept["sweep"]], [point["lcv"] for point in expected["sweep"]], 1e-8)


if __name__ == "__main__":
    harness.main()

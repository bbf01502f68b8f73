"""The table's form, the defaults, and what is refused."""
import csv
import io
import math

import numpy as np

import harness
import predicting
from predicting import baseline, illness_death

SPLINE = baseline("spline", *[0.1] * 5, more=", knots: [0, 10, 20], kappa: 1")
CONSTANT = baseline("constant", 0.1)


class Usage(predicting.Case):
    def test_the_table(self):
        self.evaluate(illness_death(SPLINE, CONSTANT, CONSTANT).replace("ill,", '"=ill; bad",', 2)
                      .replace("healthy -> ill", '"healthy -> =ill; bad"')
                      .replace("ill -> dead", '"=ill; bad -> dead"'))
        done = self.hazfit("predict", "fit.h5", "--from", "0.1:0.3:0.1", "--draws", 0)
        header, *rows = csv.reader(io.StringIO(done.stdout))
        self.assertEqual(header, "quantity,start,target,from,to,estimate,lower,upper".split(","))
        self.assertEqual({row[0] for row in rows}, {"probability", "transitions", "years", "life_expectancy",
                                                    "prevalence", "incidence", "intensity"})
        self.assertEqual({row[1] for row in rows}, {"healthy", "'=ill; bad"})
        self.assertEqual({tuple(row[3:5] + row[6:]) for row in rows}, {(f"0.{i}", "20", "", "") for i in (1, 2, 3)})
        self.assertIn("cut at the last knot, 20", done.stderr)
        self.assertIn("did not converge", done.stderr)
        self.assertEqual({key[3:] for key in self.estimates("--from", "2,5", "--within", 3)}, {(2, 5), (5, 8)})
        self.assertNotIn("last knot", self.messages)
        self.assertTrue(all(math.isnan(row.lower) for row in self.predict("--from", 2).values()))
        self.assertIn("no intervals", self.messages)

    def test_reference_values_are_the_means(self):
        self.evaluate(illness_death(CONSTANT + ", covariates: [x*sex], initial: {x: 1, sex=M: 0.5, 'x:sex=M': 2}",
                                    CONSTANT, CONSTANT, more=""))
        people = list(csv.DictReader(io.StringIO(predicting.COHORT)))
        x, male, both = (sum(map(term, people)) / len(people) for term in (
            lambda p: float(p["x"]), lambda p: p["sex"] == "M", lambda p: float(p["x"]) * (p["sex"] == "M")))
        key = ("intensity", "healthy", "healthy -> ill", 0, 1)
        self.assertNear(self.estimates("--from", 0, "--to", 1)[key], 0.1, 1e-12)
        self.assertIn(f"reference values: x={x:.6g}, sex", self.messages)
        self.assertNear(self.estimates("--from", 0, "--to", 1, "--at", "sex=M")[key],
                        0.1 * math.exp(0.5 * (1 - male) + 2 * (x - both)), 1e-12)

    def test_a_factor_left_out_takes_the_slope_of_its_base_level(self):
        self.evaluate(illness_death(CONSTANT + ", covariates: ['sex:x'], initial: {'sex=F:x': 0.7, 'sex=M:x': -1}",
                                    CONSTANT, CONSTANT))
        self.assertTable(self.estimates("--from", 0, "--to", 1, "--at", "x=0.5"),
                         {("intensity", "healthy", "healthy -> ill", 0, 1): 0.1 * math.exp(0.35)}, 1e-12)

    def test_calendar_time_left_out_stands_still(self):
        self.evaluate(illness_death(CONSTANT + ", covariates: [calendar(born)], initial: {calendar(born): 0.05}",
                                    CONSTANT + ", covariates: [born]", CONSTANT, more=""))
        self.assertTable(self.estimates("--from", 0, "--to", 10), {
            ("intensity", "healthy", "healthy -> ill", 0, 10): 0.1,
            ("probability", "healthy", "healthy", 0, 10): math.exp(-2)}, 1e-8)
        born = 1900 + sum(i % 11 for i in range(60)) / 60
        self.assertIn(f"born={born:.6g}, calendar(born)={born + 1:.6g} at all times", self.messages)

    def test_strata_equal_separate_fits(self):
        self.hazfit("simulate", "registry", "-n", 3000, "--seed", 2, "-o", "cohort.csv")
        model = (harness.MODELS / "registry.yaml").read_text().replace("spline, knots: 7, kappa: 1e5", "gompertz")
        self.fit("cohort.csv", model.replace("male, diploma, birth_year, ", ""), "--where", "male=1")
        expected = self.estimates("--from", 70, "--to", 90, "--at", "score=1")
        self.fit("cohort.csv", model.replace("male, diploma, birth_year, score", "'factor(male):score'")
                 .replace("gompertz", "gompertz, strata: male"))
        self.assertTable(self.estimates("--from", 70, "--to", 90, "--at", "score=1,male=1.0"), expected, 1e-5)
        self.estimates("--from", 70)
        self.assertIn("male=0 (its first stratum), score", self.messages)

    def test_refusals(self):
        self.evaluate(illness_death(SPLINE + ", covariates: [sex, region, {smooth: x, knots: 4, kappa: 1}]", CONSTANT,
                                    CONSTANT))
        for options, saying in [
                ("--from -1", ["--from", "0 to 20"]), ("--from 5 --to 21", ["--to", "0 to 20"]),
                ("--from 5 --to inf", "0 to 20"), ("--from 15 --within 6", "0 to 20"), ("--from 5 --to 4", "before"),
                ("--from 5:10", "65:100:5"), ("--from 5:10:0", "step"), ("--from 10,5", "point for decimals"),
                ("--from 0:20:1e-9", "more than"), ("--from 1 --at sez=M", "'sex'"), ("--from 1 --at sex=m", "'M'"),
                ("--from 1 --at region=r33", "'r3'"), ("--from 1 --at x=1.5", ["smooth(x)", "-1 to 1"]),
                ("--from 1 --at x=one", "not a number"), ("--from 1 --at x=0,x=1", "twice"),
                ("--from 1 --at x", "COLUMN=VALUE"), ("--from 1 --what year", "life_expectancy"),
                ("--from 1 --start dead", "living"), ("--from 1 --level 95", "0.95"), ("--from 1 --since 1", "Markov"),
                ("--from 1 --contrast ratio", "--versus"), ("--from 1 --draws -1", "--draws"),
                ("--from 1 --standardize", "DATA"), ("cohort.csv --from 1", "--profiles"),
                ("--from 1 -o out.csv", "standard output")]:
            with self.subTest(options):
                self.refused("predict", "fit.h5", *options.split(), saying=saying)
        self.refused("predict", "fit.h5", "--from", 30, saying="knots", ranks=2)

    def test_curves_keep_their_end_values_just_outside_the_knots(self):
        table = "entry,ill,last,first,dead,exit,x\n5.2,0,15,,1,15,0\n6,1,7,9,1,25,1\n"
        for family, ends in [("spline", [0.2, 0.4]), ("log_spline", np.exp([0.2, 0.4]))]:
            # An M-spline at an end knot is 4 over the length of the span.
            scale = 19.8 / 4 if family == "spline" else 1
            curve = baseline(family, *(scale * p for p in (0.2, 0.9, 0.1, 0.4)), more=", knots: [5.2, 25], kappa: 1")
            self.evaluate(illness_death(CONSTANT, CONSTANT, curve + ", covariates: [{varying: x, knots: 2, kappa: 1}], "
                                        "initial: {varying(x): [0.5, 0, 0, -0.5]}"), table)
            for (start, end), level in zip([(5, 5.2), (25, 25.4)], ends * np.exp([0.5, -0.5])):
                rows = self.estimates("--from", start, "--to", end, "--at", "x=1")
                self.assertNear(rows["probability", "ill", "ill", start, end], np.exp(-level * (end - start)), 1e-9)
                self.assertIn("held at their", self.messages)
            self.hazfit("report", "fit.h5", "--from", 5, "--to", 25.4, "-o", "report.html")
            self.refused("predict", "fit.h5", "--from", 4, saying="5.2 to 25")

    def test_names_and_levels_with_commas_and_equals_signs(self):
        table = predicting.COHORT.replace(",x,sex,", ',"x, a=b",age>=75,').replace(",M,", ',"old, k=1",')
        self.evaluate(illness_death(CONSTANT, CONSTANT, 'covariates: ["x, a=b"], initial: {"x, a=b": 0.5}, '
                                    + baseline("constant", 0.1, 0.3, more=', strata: "age>=75"')), table)
        rows = self.estimates("--from", 1, "--to", 1, "--at", "age>=75=old, k=1,x, a=b=1")
        self.assertNear(rows["intensity", "ill", "ill -> dead", 1, 1], 0.3 * np.exp(0.5), 1e-12)
        self.assertEqual(self.hazfit("report", "fit.h5", "-o", "report.html").stderr, "")
        self.assertIn('data-name="intensities"', (self.folder / "report.html").read_text())

    def test_a_dry_run_checks_options_against_the_model_file(self):
        self.write("model.yaml", illness_death(SPLINE + ", covariates: [sex]", CONSTANT, CONSTANT))
        predict, report = ["predict", "--dry-run", "model.yaml"], ["report", "--dry-run", "model.yaml", "-o", "r.html"]
        for words in [[*predict, "--from", 65, "--what", "intensity", "--at", "sex=F"], [*report, "--at", "sex=F"],
                      [*predict, "absent.csv", "--subjects", "--from", "entry", "--within", 5, "-o", "out.csv"]]:
            done = self.hazfit(*words)
            self.assertEqual(done.stdout + done.stderr, "")
        self.assertEqual([path.name for path in self.folder.iterdir()], ["model.yaml"])
        for command, options, saying in [
                (predict, "--from 5 --to 4", "before"), (predict, "--from 1 --at sez=M", "'sex'"),
                (predict, "--from 1 --what year", "life_expectancy"), (predict, "--from 1 --since 1", "Markov"),
                (predict, "--from 1 --level 95", "0.95"), (report, "--at sez=M", "'sex'"),
                (report, "--from 5 --to 4", "after --from"), (report, "--draws -1", "--draws")]:
            with self.subTest(options):
                self.refused(*command, *options.split(), saying=saying)


if __name__ == "__main__":
    harness.main()

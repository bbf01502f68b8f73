"""A study whose covariates change: its engine and its compact reading against the plain ways to the same numbers."""
import csv
import random

import harness
from harness import MODELS

STUDY = (MODELS / "study.yaml").read_text()
BASELINE = "baseline: {family: pspline, knots: 5, kappa: 100%s}\n"
SUBJECTS = 4500  # two blocks


def numbers(fit):
    return [fit["loglik"]] + [row[key] for row in fit["coefficients"] for key in ("estimate", "se")]


class Study(harness.Case):
    def setUp(self):
        super().setUp()
        self.hazfit("simulate", MODELS / "study-truth.yaml", "-n", SUBJECTS, "--seed", 2, "-o", "study.csv")
        # Most regions of so small a cohort lie within one practice.
        self.model = STUDY.replace("cluster: practice", "cluster: person")
        for kind, column in ("smooth", "bmi"), ("varying", "diabetes"):
            self.model = self.model.replace(f"{kind}({column})", f"{{{kind}: {column}, knots: 4, kappa: 10}}")

    def test_equals_the_general_engine(self):
        """With large clusters that cut across the regions, whose scores the engine adds up itself."""
        rows = list(csv.DictReader((self.folder / "study.csv").read_text().splitlines()))
        for row in rows:
            person = int(row["person"])
            row.update(practice=person % 60, region=person // 7 % 4 + 4 * (person % 5), weight=1 + person % 7 / 4)
        lines = [rows[0].keys(), *(row.values() for row in rows)]
        self.write("weighted.csv", "".join(",".join(map(str, line)) + "\n" for line in lines))
        model = self.model.replace("cluster: person", "cluster: practice\n  weight: weight") + BASELINE % ""
        tuned, general = [self.fit("weighted.csv", model, "--engine", engine) for engine in ("auto", "general")]
        self.assertEqual([tuned["run"]["engine"], general["run"]["engine"]], ["time-dependent", "general"])
        self.assertNear(numbers(tuned), numbers(general), 1e-5)

    def test_ranks_strata_and_the_order_of_rows(self):
        model = self.model.replace("male, ", "") + BASELINE % ", strata: male"
        expected = self.fit("study.csv", model)
        self.assertEqual(numbers(self.fit("study.csv", model, ranks=3)), numbers(expected))
        header, *rows = csv.reader((self.folder / "study.csv").read_text().splitlines())
        random.Random(1).shuffle(rows)
        self.write("shuffled.csv", "".join(",".join(row) + "\n" for row in [header, *rows]))
        self.assertNear(numbers(self.fit("shuffled.csv", model)), numbers(expected), 1e-5)


class FastCycle(harness.Case):
    MODEL = """
states: [well, ill]
data: {id: id, visits: {time: time, state: state}}
transitions: {well -> ill: {baseline: {family: %s}}, ill -> well: {baseline: {family: %s}}}
"""

    def messages(self, baseline, back=None):
        draw = random.Random(1)
        self.write("visits.csv", "id,time,state\n" + "".join(
            f"{subject},{time},{draw.choice(['well', 'ill'])}\n" for subject in range(40) for time in (0, 2, 4)))
        self.write("model.yaml", self.MODEL % (baseline, back or baseline))
        return self.hazfit("fit", "visits.csv", "-m", "model.yaml", "-o", "fit.h5", "--max-iter", 1, status=3).stderr

    def test_is_named_at_once(self):
        self.assertIn("'well -> ill', 'ill -> well', in a cycle", self.messages("gompertz, initial: [2, 0]"))

    def test_one_fast_transition_is_enough(self):
        self.assertIn("at which 'well -> ill', in a cycle",
                      self.messages("gompertz, initial: [5, 0]", "gompertz, initial: [0.5, 0]"))

    def test_check_says_that_it_cannot_foresee_one(self):
        for baseline, said in ("gompertz", True), ("constant", False):
            self.messages(baseline)
            text = self.hazfit("check", "visits.csv", "-m", "model.yaml").stdout
            self.assertEqual("many times longer" in text, said)

    def test_is_no_trouble_if_slow_or_constant(self):
        for baseline in "gompertz, initial: [0.1, 0]", "constant, initial: [2]":
            self.assertNotIn("cycle", self.messages(baseline))


if __name__ == "__main__":
    harness.main()

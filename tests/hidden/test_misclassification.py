"""Misclassified states and the state at entry, against msm, sums over every hidden path, and closed forms."""
import itertools
import math
import re

import numpy as np
import yaml
from scipy.linalg import expm
from scipy.optimize import brentq

import harness
import schema

CAV = (harness.MODELS / "cav-misclassified.yaml").read_text()
MSM = harness.reference("cav-misclassified")
SCREENING = """
states: [well, ill]
data: {id: id, visits: {time: t, state: s, confirmed: sure}%s}
transitions: {well -> ill: {baseline: {family: constant}}}
misclassification: {%s}
"""


def errors(summary):
    return {f"{row['true']} as {row['recorded']}": row for row in summary["misclassification"]}


def table(records):
    """Each record is (subjects, visits), and each visit is the text of a row after its id."""
    subjects = (visits for count, visits in records for _ in range(count))
    return "id,t,s,sure\n" + "".join(f"{i},{visit}\n" for i, visits in enumerate(subjects) for visit in visits)


class RandomModel:
    """Living states that form any graph, and death. Intensities and errors depend on x, which changes at each visit."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.living = living = int(random.integers(2, 5))
        self.names = [f"s{i}" for i in range(living)] + ["dead"]
        others = ~np.eye(living + 1, dtype=bool)
        self.rates = others * (random.random(others.shape) < 0.4) * random.uniform(0.1, 0.6, others.shape)
        self.rates[range(living), range(1, living + 1)] = random.uniform(0.1, 0.6, living)
        self.rates[living] = 0
        self.wrong = others * (random.random(others.shape) < 0.6) * random.uniform(0.02, 0.15, others.shape)
        self.wrong[living] = self.wrong[:, living] = 0
        self.wrong[1, 0] = 0.2
        self.effects, self.error_effects = random.normal(0, 0.5, (2, *others.shape))
        self.shares = np.append(random.dirichlet(np.ones(living)), 0) if seed % 3 else None
        self.codes = {**{name: [i] for i, name in enumerate(self.names)}, "either": [0, 1]}

    def text(self):
        data = {"id": "id", "visits": {"time": "t", "state": "s", "confirmed": "sure", "exact": ["dead"], "codes": {
            code: [self.names[i] for i in states] for code, states in self.codes.items()}}}
        if self.shares is not None:
            data["entry_state"] = dict(zip(self.names, self.shares.tolist()))
        transitions = {f"{self.names[h]} -> {self.names[j]}": {
            "baseline": {"family": "constant", "initial": [float(self.rates[h, j])]}, "covariates": ["x"],
            "initial": {"x": float(self.effects[h, j])}} for h, j in np.argwhere(self.rates)}
        wrong = {f"{self.names[h]} as {self.names[j]}": {
            "probability": float(self.wrong[h, j]), "known": bool((h + j) % 2), "covariates": ["x"],
            "fixed": {"x": float(self.error_effects[h, j])}} for h, j in np.argwhere(self.wrong)}
        return yaml.safe_dump({"states": self.names, "data": data, "reference": "zero", "transitions": transitions,
                               "misclassification": wrong})

    def intensities(self, x):
        rates = self.rates * np.exp(self.effects * x)
        return rates - np.diag(rates.sum(axis=1))

    def emissions(self, x):
        odds = self.wrong * np.exp(self.error_effects * x) + np.diag(1 - self.wrong.sum(axis=1))
        return odds / odds.sum(axis=1, keepdims=True)

    def draw(self):
        """Rows of (time, code, confirmed, x); the code is empty in a row that only gives x."""
        random, rows, time = self.random, [], 0.0
        state = random.integers(self.living) if self.shares is None else random.choice(self.living + 1, p=self.shares)
        for visit in range(random.integers(1, 6)):
            x, sure = round(random.normal(), 2), random.random() < 0.2 or (visit == 0 and self.shares is None)
            code = self.names[state if sure else random.choice(self.living + 1, p=self.emissions(x)[state])]
            if state < self.living and (visit > 0 or not sure) and code in ("s0", "s1") and random.random() < 0.3:
                code = "either"
            rows.append((time, "" if visit > 0 and code != "dead" and random.random() < 0.15 else code, sure, x))
            if code == "dead":
                break
            gap = round(random.uniform(0.2, 1.5), 2)
            time += gap
            state = random.choice(self.living + 1, p=np.abs(expm(gap * self.intensities(x))[state]))
        while not rows[-1][1]:
            rows.pop()
        return rows

    def loglik(self, rows):
        """The sum over every sequence of true states at the rows."""
        seen, moves = [], []
        for k, (time, code, sure, x) in enumerate(rows):
            recorded = np.isin(range(self.living + 1), self.codes.get(code, range(self.living + 1)))
            seen.append(recorded if sure else self.emissions(x) @ recorded)
            if k > 0:
                intensities = self.intensities(rows[k - 1][3])
                staying = expm((time - rows[k - 1][0]) * intensities)
                moves.append(staying @ intensities if code == "dead" else staying)
        first = seen[0] if rows[0][2] else seen[0] * self.shares
        return math.log(sum(
            first[path[0]] * math.prod(moves[k][path[k], path[k + 1]] * seen[k + 1][path[k + 1]]
                                       for k in range(len(moves)))
            for path in itertools.product(*map(np.flatnonzero, seen))))


class Likelihood(harness.Case):
    def test_cav_at_msms_initial_values(self):
        for model, key in [(CAV, "minus_2_loglik"),
                           (CAV.replace("{well: 1}", "recorded"), "minus_2_loglik_with_entry_state_recorded")]:
            summary = self.fit(harness.data("cav.csv"), model, "--max-iter", 0)
            self.assertNear(-2 * summary["loglik"], MSM["at_initial_values"][key], 1e-5)

    def test_cav_from_our_own_starting_values(self):
        summary = self.fit(harness.data("cav.csv"), re.sub(r"\{(baseline: \{initial|probability).*", "{}", CAV))
        self.assertNear(-2 * summary["loglik"], MSM["fitted"]["minus_2_loglik"], 1e-5)
        for row in summary["baselines"]:
            self.assertNear(row["parameters"][0], MSM["fitted"]["intensities"][row["transition"]], 2e-5)
        # For a state with two errors, msm 1.7 reports standard errors that its covariance does not give. These two are
        # from that covariance by msm::deltamethod.
        by_delta_method = {"mild as well": 0.0383488, "mild as severe": 0.01396995}
        for name, theirs in MSM["fitted"]["misclassification"].items():
            self.assertNear(errors(summary)[name]["probability"], theirs["probability"], 2e-5)
            self.assertNear(errors(summary)[name]["se"] / by_delta_method.get(name, theirs["se"]), 1, 1e-3)
        self.assertRegex(self.hazfit("summary", "fit.h5").stdout, r"mild +well +0\.2450 +0\.0383")
        self.assertEqual(schema.faults(self.folder / "fit.h5", "result"), [])

    def test_random_graphs_against_sums_over_hidden_paths(self):
        for seed in range(5):
            model = RandomModel(seed)
            records = [model.draw() for _ in range(25)]
            visits = self.write("visits.csv", "id,t,s,sure,x\n" + "".join(
                f"{i},{time!r},{code},{int(sure)},{x}\n" for i, rows in enumerate(records)
                for time, code, sure, x in rows))
            with self.subTest(seed=seed):
                summary = self.fit(visits, model.text(), "--max-iter", 0)
                self.assertNear(summary["loglik"], sum(map(model.loglik, records)), 1e-7)


class Estimates(harness.Case):
    def test_a_rate_of_zero_has_its_binomial_limit(self):
        """The 120 visits before a confirmed healthy one say that false positives are rare, and nothing else does."""
        visits = table([(120, ["0,well,1", "1,well,0", "2,well,1"]), (30, ["0,well,1", "2,ill,1"])])
        summary = self.fit(self.write("visits.csv", visits), SCREENING % ("", "well as ill: {}"))
        row = errors(summary)["well as ill"]
        self.assertEqual((summary["converged"], row["status"], row["probability"], row["lower"]), (True, "zero", 0, 0))
        self.assertNear(row["upper"] / (1 - math.exp(-1.959964 ** 2 / 2 / 120)), 1, 2e-3)

    def test_one_error_has_its_profile_limit(self):
        visits = table([(119, ["0,well,1", "1,well,0", "2,well,1"]), (1, ["0,well,1", "1,ill,0", "2,well,1"]),
                        (30, ["0,well,1", "2,ill,1"])])
        row = errors(self.fit(self.write("visits.csv", visits), SCREENING % ("", "well as ill: {}")))["well as ill"]
        limit = brentq(lambda p: math.log(1 / 120 / p) + 119 * math.log(119 / 120 / (1 - p)) - 1.959964 ** 2 / 2,
                       1 / 120, 0.5)
        self.assertNear([row["probability"], row["se"], row["upper"]],
                        [1 / 120, math.sqrt(119 / 120 ** 3), limit], 1e-4)

    def test_prevalence_is_rogan_and_gladens(self):
        """One test of each, with a sensitivity of 80% and a specificity of 90%."""
        visits = table([(70, ["0,well,0"]), (30, ["0,ill,0"]), (20, ["0,well,1", "1,well,1"]),
                        (5, ["0,well,1", "1,ill,1"])])
        known = "ill as well: {probability: 0.2, known: true}, well as ill: {probability: 0.1, known: true}"
        summary = self.fit(self.write("visits.csv", visits), SCREENING % (", entry_state: estimated", known))
        well, ill = summary["entry_state"]
        self.assertNear([ill["share"], well["share"]], [0.2 / 0.7, 0.5 / 0.7], 1e-7)
        self.assertNear([ill["se"], well["se"]], [math.sqrt(0.3 * 0.7 / 100) / 0.7] * 2, 1e-6)

    def test_one_visit_cannot_tell_errors_from_transitions(self):
        visits = self.write("visits.csv", table([(70, ["0,well,1", "1,well,0"]), (30, ["0,well,1", "1,ill,0"])]))
        model = self.write("model.yaml", SCREENING % ("", "ill as well: {}, well as ill: {}"))
        message = self.hazfit("fit", visits, "-m", model, "-o", "fit.h5", status=3).stderr
        self.assertRegex(message, "cannot tell errors.*from transitions.*`known: true`")

    def test_an_error_stays_rarer_than_a_correct_record(self):
        visits = self.write("visits.csv", table([(30, ["0,well,1", "1,ill,1", "2,well,0"]),
                                                 (10, ["0,well,1", "1,ill,1", "2,ill,0"]),
                                                 (40, ["0,well,1", "1,well,1"])]))
        model = self.write("model.yaml", SCREENING % ("", "ill as well: {}"))
        message = self.hazfit("fit", visits, "-m", model, "-o", "fit.h5", status=3).stderr
        self.assertRegex(message, "'ill as well' is as common as a correct record.*`known: true`")
        self.assertNear(errors(self.summary())["ill as well"]["probability"], 0.5, 1e-12)

    def test_a_level_without_errors_is_separation(self):
        model = self.write("model.yaml", CAV.replace("mild as well: {", "mild as well: {covariates: [pdiag], "))
        done = self.hazfit("fit", harness.data("cav.csv"), "-m", model, "-o", "fit.h5", status=3)
        self.assertIn("no finite maximum in 'mild as well: pdiag=", done.stderr)

    def test_covariates_of_errors_on_any_ranks_and_in_predictions(self):
        model = CAV.replace("mild as well: {", "mild as well: {covariates: [sex], ")
        alone = self.fit(harness.data("cav.csv"), model)
        self.assertEqual(self.fit(harness.data("cav.csv"), model, ranks=2)["misclassification"],
                         alone["misclassification"])
        self.assertEqual([row["term"] for row in errors(alone)["mild as well"]["coefficients"]], ["sex"])
        self.assertNotIn("sex", self.hazfit("predict", "fit.h5", "--from", 0, "--to", 5, "--draws", 0).stderr)
        self.fit(harness.data("cav.csv"), CAV, output="plain.h5")
        self.assertIn("on 1 df", self.hazfit("summary", "plain.h5", "--against", "fit.h5").stdout)


class Refusals(harness.Case):
    def test_models(self):
        cav = harness.data("cav.csv")
        for old, new, saying in [
                ("well as mild", "well -> mild", "TRUE as RECORDED"),
                ("well as mild", "well as well", "correct record"),
                ("well as mild", "well as dead", "data.visits.exact"), ("well as mild", "well as mlid", "'mild'?"),
                ("mild: {probability: 0.1}", "mild: {probability: 0.7}", "more often recorded rightly"),
                ("mild: {probability: 0.1}", "mild: {known: true}", "has no probability"),
                ("mild: {probability: 0.1}", "mild: {covariates: [smooth(age)]}", "smooth(age) on well as mild"),
                ("mild: {probability: 0.1}", "mild: {fixed: {age: 1}}", "not a coefficient of well as mild"),
                ("{well: 1}", "{well: 0.8, mild: 0.1}", "add up to 0.9"),
                ("{well: 1}", "{severe: 1}", "data.entry_state rules out"),
                ("exact: [dead]", "exact: [dead]\n    confirmed: cumrej", "confirmation neither 0 nor 1")]:
            with self.subTest(new):
                model = self.write("model.yaml", CAV.replace(old, new, 1))
                self.refused("fit", cav, "-m", model, "-o", "fit.h5", saying=saying)


if __name__ == "__main__":
    harness.main()

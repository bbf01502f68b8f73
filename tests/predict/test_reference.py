"""Other programs' predictions on the public data."""
import math
import re

import harness
import predicting

INFINITY = math.inf


class Reference(predicting.Case):
    def check_nine_probabilities(self, expected):
        table = self.estimates("--from", 70, "--to", 80, "--at", "certif=1,gender=1")
        found = {name: table[(*key, 70, 80)] for name, key in {
            "p00": ("probability", "healthy", "healthy"), "p01": ("probability", "healthy", "ill"),
            "p11": ("probability", "ill", "ill"), "p12": ("probability", "ill", "dead"),
            "p02_0": ("transitions", "healthy", "healthy -> dead"), "p02_1": ("transitions", "healthy", "ill -> dead"),
            "p02": ("probability", "healthy", "dead"), "F01": ("transitions", "healthy", "healthy -> ill"),
            "RM": ("years", "healthy", "healthy")}.items()}
        found["F0."] = found["F01"] + found["p02_0"]
        for name, value in expected.items():
            self.assertNear(found[name], value, 1e-4)

    def test_paquid_weibull(self):
        expected = harness.reference("paq1000")["weibull"]
        self.fit(harness.data("paq1000.txt"), harness.MODELS / "paquid-weibull.yaml")
        self.check_nine_probabilities(expected["from_70_to_80_certif1_gender1"])
        table = self.estimates("--from", 80, "--at", "certif=1,gender=0")
        for name, key in {"years_healthy": ("years", "healthy", "healthy"),
                          "life_expectancy_healthy": ("life_expectancy", "healthy", ""),
                          "life_expectancy_ill": ("life_expectancy", "ill", ""),
                          "lifetime_risk": ("transitions", "healthy", "healthy -> ill")}.items():
            self.assertNear(table[(*key, 80, INFINITY)],
                            expected["at_80_certif1_gender0_by_quadrature_to_infinity"][name], 1e-4)
        stay = self.predict("--from", 70, "--to", 80, "--at", "certif=1,gender=1")
        self.assertNear(stay["probability", "healthy", "healthy", 70, 80], (0.64, 0.59, 0.68), 0.01)

    def test_paquid_splines(self):
        expected = harness.reference("paq1000")["splines"]
        self.fit(harness.data("paq1000.txt"), harness.MODELS / "paquid-splines.yaml")
        self.check_nine_probabilities(expected["from_70_to_80_certif1_gender1"])
        table = self.estimates("--from", 80, "--at", "certif=1,gender=0")
        last = next(iter(table))[4]
        self.assertNear(last, expected["knots"][-1], 1e-7)
        for name, key in {"LE.00": ("years", "healthy", "healthy"), "LE.0.": ("life_expectancy", "healthy", ""),
                          "LE.01": ("years", "healthy", "ill"), "LE.11": ("life_expectancy", "ill", ""),
                          "LTR": ("transitions", "healthy", "healthy -> ill")}.items():
            self.assertNear(table[(*key, 80, last)], expected["at_80_certif1_gender0_to_last_knot"][name], 1e-4)

    def test_five_states(self):
        expected = harness.reference("five-state")
        self.evaluate(harness.MODELS / "five-state-fixed.yaml", harness.data("paquid-40-men.csv"))
        table = self.estimates("--from", "70:90:10", "--what", "life_expectancy")
        for age, by_state in expected["life_expectancy"].items():
            for state, years in by_state.items():
                self.assertNear(table["life_expectancy", state, "", float(age), INFINITY], years, 1e-6)
        table = self.estimates("--from", 65, "--to", "70:90:10", "--what", "incidence")
        for age, rate in expected["dementia_incidence_if_healthy_at_65"].items():
            self.assertNear(table["incidence", "healthy", "dementia", 65, float(age)], rate, 1e-8)

    def test_reversible_transitions(self):
        expected = harness.reference("cav")["no_covariates"]
        self.fit(harness.data("cav.csv"), re.sub(r"covariates: \[.*\]", "", (harness.MODELS / "cav.yaml").read_text()))
        states = ["well", "mild", "severe", "dead"]
        table = self.estimates("--from", 0, "--to", "10,inf")
        for start, row in zip(states[:3], expected["probabilities_over_10_years"]):
            self.assertNear([table["probability", start, state, 0, 10] for state in states], row, 1e-4)
        self.assertNear([table["years", "well", state, 0, INFINITY] for state in states[:3]],
                        expected["years_in_state_from_well"], 1e-4)


if __name__ == "__main__":
    harness.main()

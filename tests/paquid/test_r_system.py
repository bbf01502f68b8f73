"""idm() and shr() of the R package give SmoothHazard's numbers, for the calls of its paper."""
import json
import shutil

import harness
import r_package

SCRIPT = """
library(hazfit)
data(Paq1000)
weibull <- idm(formula01 = Hist(time = list(l, r), event = dementia, entry = e) ~ certif + gender,
               formula02 = Hist(time = t, event = death, entry = e) ~ gender, formula12 = ~1, data = Paq1000)
splines <- update(weibull, method = "Splines")
print(splines)
plot(splines, conf.int = TRUE, lwd = 3, citype = "shadow", xlim = c(65, 100), axis2.las = 2,
     axis1.at = seq(65, 100, 5), xlab = "Age (years)")
describe <- function(fit) {
  list(fit = fit[intersect(names(fit), c("loglik", "coef", "se", "modelPar", "theta01", "knots01"))],
       probabilities = do.call("rbind", predict(fit, s = 70, t = 80, Z01 = c(1, 1), Z02 = 1, nsim = 50))[, 1],
       expectancies = unlist(lifexpect(fit, s = 80, Z01 = c(1, 0), Z02 = 0, CI = FALSE)))
}
survival <- shr(Hist(time = list(l, r), id) ~ cov, read.table("data/survival.txt", header = TRUE),
                method = "splines", n.knots = 6)
jsonlite::write_json(list(weibull = describe(weibull), splines = describe(splines),
                          survival = survival[c("loglik", "coef")],
                          chosen = update(splines, CV = TRUE, conf.int = FALSE)$CVcrit), "numbers.json", digits = NA)
"""


class SmoothHazard(r_package.Case):
    def test_the_papers_calls(self):
        (self.folder / "data").mkdir()
        shutil.copy(harness.data("paq1000.txt"), self.folder / "data" / "Paq1000.txt")
        shutil.copy(harness.data("survival-testdata.txt"), self.folder / "data" / "survival.txt")
        self.install()
        self.assertIn("-3073.099 without covariates", self.r("Rscript", self.write("paper.R", SCRIPT)))
        ours, theirs = json.loads((self.folder / "numbers.json").read_text()), harness.reference("paq1000")
        for family, loglik in (("weibull", "loglik"), ("splines", "penalized_loglik")):
            fit, expected = ours[family]["fit"], theirs[family]
            self.assertNear(fit["loglik"], [expected[f"{loglik}_no_covariates"], expected[loglik]], 1e-4)
            self.assertNear(fit["coef"], expected["estimate"], 1e-5)
            self.assertNear(fit["se"], expected["se"], 5e-4)
            self.assertNear(ours[family]["probabilities"], list(expected["from_70_to_80_certif1_gender1"].values())[:9],
                            1e-5)
        self.assertNear(ours["weibull"]["fit"]["modelPar"], theirs["weibull"]["shape_rate_01_02_12"], 1e-4)
        self.assertNear(ours["splines"]["fit"]["knots01"][3:-3], theirs["splines"]["knots"], 1e-8)
        self.assertNear([root ** 2 for root in ours["splines"]["fit"]["theta01"]], theirs["splines"]["theta01"], 1e-5)
        self.assertNear(ours["weibull"]["expectancies"],
                        list(theirs["weibull"]["at_80_certif1_gender0_by_quadrature_to_infinity"].values())[:3], 1e-4)
        to_last_knot = theirs["splines"]["at_80_certif1_gender0_to_last_knot"]
        self.assertNear(ours["splines"]["expectancies"],
                        [to_last_knot[key] for key in ("LE.00", "LE.0.", "LE.11")], 1e-4)
        self.assertGreater(ours["chosen"][0], theirs["smoothing_without_covariates"]["smoothhazard"]["lcv"])
        survival = harness.reference("survival")["splines"]
        self.assertNear([ours["survival"]["loglik"][1], *ours["survival"]["coef"]],
                        [survival["penalized_loglik"], survival["estimate"]], 1e-4)


if __name__ == "__main__":
    harness.main()

"""With exact times and no delayed entry, a Weibull fit is R's survival::survreg in other parameters."""
import shutil
import subprocess
import unittest

import harness

MODEL = """\
states: [alive, dead]
data:
  events: {into: dead, status: status, at: time}
  %s
variance: %s
reference: zero
transitions:
  alive -> dead:
    baseline: {family: weibull, initial: [1.5, 0.1]}
    covariates: [x*sex]
    initial: {x: 0.5, sex=M: -0.3, "x:sex=M": 0.2}
simulate:
  cluster_sharing: 0.5
  columns: {sex: {levels: [F, M], per_cluster: true}, w: {uniform: [0.2, 3]}}
"""
# survreg models log time: a log hazard ratio is -coefficient / scale, and its error follows by the delta method.
SCRIPT = """\
library(survival)
cohort <- read.csv("cohort.csv")
fit <- survreg(Surv(time, status) ~ x * sex, cohort, %s, control = survreg.control(rel.tolerance = 1e-13))
%s
beta <- -coef(fit)[-1] / fit$scale
jacobian <- cbind(0, -diag(3) / fit$scale, -beta)
se <- sqrt(diag(jacobian %%*%% fit$var %%*%% t(jacobian)))
cat(sprintf("%%.15g", c(fit$loglik[2], beta, se, 1 / fit$scale, exp(-coef(fit)[1]))))
"""
# With weights, survreg's own robust variance leaves them out of the scores, so it changes with the weights' unit.
# The sandwich comes from its weighted residuals instead.
WEIGHTED = 'fit$var <- crossprod(rowsum(residuals(fit, "dfbeta", weighted = TRUE), %s))'


@unittest.skipUnless(shutil.which("Rscript"), "R is absent")
class Survreg(harness.Case):
    def agrees(self, columns, variance, arguments, amendment=""):
        self.hazfit("simulate", self.write("true.yaml", MODEL % ("cluster: practice", "model")), "-n", 9000,
                    "-o", "cohort.csv")
        fit = self.fit("cohort.csv", MODEL % (columns, variance), ranks=2)
        script = self.write("peer.R", SCRIPT % (arguments, amendment))
        answer = subprocess.run(["Rscript", script], cwd=self.folder, check=True, capture_output=True, text=True,
                                timeout=120)
        loglik, *expected = map(float, answer.stdout.split())
        self.assertNear(fit["loglik"], loglik, 1e-5)
        self.assertNear([row["estimate"] for row in fit["coefficients"]], expected[:3], 1e-6)
        self.assertNear([row["se"] for row in fit["coefficients"]], expected[3:6], 1e-7)
        self.assertNear(fit["baselines"][0]["parameters"], expected[6:], 1e-6)

    def test_weights(self):
        self.agrees("weight: w", "model", "weights = w")

    def test_robust_errors(self):
        self.agrees("", "robust", "robust = TRUE")

    def test_clusters(self):
        self.agrees("cluster: practice", "robust", "cluster = practice")

    def test_weighted_robust_errors(self):
        self.agrees("weight: w", "robust", "weights = w", WEIGHTED % "seq_along(cohort$w)")

    def test_weighted_clusters(self):
        self.agrees("weight: w\n  cluster: practice", "robust", "weights = w", WEIGHTED % "cohort$practice")


harness.main()

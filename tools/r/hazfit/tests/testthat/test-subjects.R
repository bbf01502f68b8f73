test_that("residuals are those of the Poisson regression, by row name", {
  cohort <- made_cohort(200)
  cohort$x[3] <- NA
  fit <- suppressWarnings(fit_constant(~ log(x) + group, cohort))
  found <- suppressMessages(residuals(fit, cohort))
  expected <- residuals(poisson_fit(~ log(x) + group, cohort), "response")
  expect_equal(stats::setNames(found[["alive -> dead"]], found$id), expected, tolerance = 1e-6)
  expect_error(residuals(fit, cohort[-1, ]), "not the data of", class = "hazfit_error")
})

test_that("a frailty is fitted, shown and averaged over", {
  fit <- hazfit(list("alive -> dead" = ~ 1), made_cohort(200), death, baseline = "constant",
                frailty = list(transitions = "alive -> dead", fixed = 0.5))
  expect_output(print(fit), "Frailty: standard deviation 0.5")
  rate <- function(frailty) predict(fit, from = 1, to = 1, what = "intensity", draws = 0, frailty = frailty)$estimate
  expect_equal(c(rate(2), rate("average")) / rate("median"), exp(c(1, 0.125)), tolerance = 1e-6)
})

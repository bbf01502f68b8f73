test_that("a clock that starts at entry gives survreg's fit of the time on study", {
  skip_if_not_installed("survival")
  cohort <- transform(made_cohort(), age = 50 + x)
  layout <- events(dead = event(dead, at = age + time), entry = age)
  fit <- hazfit(list("alive -> dead" = transition(~flag, "weibull", clock = "reset")), cohort, layout,
                clock_starts = "entry")
  peer <- survival::survreg(survival::Surv(time, dead) ~ flag, cohort)
  expect_equal(unname(coef(fit)), -unname(coef(peer)[2]) / peer$scale, tolerance = 1e-6)

  table <- predict(fit, data.frame(flag = FALSE), from = 60, within = 3, since = 2, what = "probability", draws = 0)
  surviving <- stats::pweibull(c(5, 2), 1 / peer$scale, exp(coef(peer)[1]), lower.tail = FALSE)
  expect_equal(table$estimate[table$target == "alive"], surviving[1] / surviving[2], tolerance = 1e-6)

  smooth <- hazfit(list("alive -> dead" = transition(~flag, "gompertz", duration = c(family = "pspline"))), cohort,
                   layout, clock_starts = "entry")
  expect_equal(smooth$summary$tests$hypothesis[smooth$summary$tests$term == "duration"], "Markov")
  expect_true(any(grepl("Markov", utils::capture.output(print(summary(smooth))))))
})

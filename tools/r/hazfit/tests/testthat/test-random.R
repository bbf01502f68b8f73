test_that("random() equals mgcv's REML fit of the Poisson model", {
  cohort <- made_cohort()
  cohort$centre <- sample(30, nrow(cohort), TRUE)
  cohort$time <- cohort$time * exp(stats::rnorm(30, 0, 0.5))[cohort$centre]
  fit <- fit_constant(~ flag + random(centre), cohort)
  peer <- mgcv::gam(dead ~ flag + s(centre, bs = "re") + offset(log(time)), stats::poisson,
                    transform(cohort, centre = factor(centre)), method = "REML")
  expect_equal(random_sd(fit)$sd, unname(peer$sp^-0.5), tolerance = 0.005)
  expect_equal(unname(coef(fit)), unname(coef(peer)[2]), tolerance = 0.005)
  effects <- nlme::ranef(fit)
  expect_equal(effects$level, as.character(1:30))
  expect_equal(effects$estimate, unname(coef(peer)[-(1:2)]), tolerance = 0.005)
  expect_equal(effects$std.error, sqrt(diag(peer$Vp))[-(1:2)], tolerance = 0.005)
  expect_output(print(fit), "random(centre)", fixed = TRUE)

  intensity <- function(...) predict(fit, from = 1, within = 0, what = "intensity", draws = 0, ...)$estimate
  expect_equal(intensity(at = list(centre = 7)) / intensity(), exp(effects$estimate[7]))
  expect_equal(intensity(at = list(centre = "average")) / intensity(), mean(exp(effects$estimate[cohort$centre])))
})

test_that("so it does with a piecewise baseline", {
  cohort <- made_cohort()
  cohort$centre <- sample(30, nrow(cohort), TRUE)
  cohort$time <- cohort$time * exp(stats::rnorm(30, 0, 0.5))[cohort$centre]
  fit <- hazfit(list("alive -> dead" = ~ flag + random(centre)), cohort, death,
                baseline = list(family = "piecewise", cuts = c(2, 5)))
  pieces <- rbind(transform(cohort, from = 0, to = 2), transform(cohort, from = 2, to = 5),
                  transform(cohort, from = 5, to = Inf))
  pieces <- transform(pieces[pieces$time > pieces$from, ], dead = dead * (time <= to), exposure = pmin(time, to) - from,
                      centre = factor(centre))
  peer <- mgcv::gam(dead ~ 0 + factor(from) + flag + s(centre, bs = "re") + offset(log(exposure)), stats::poisson,
                    pieces, method = "REML")
  effects <- nlme::ranef(fit)
  expect_equal(random_sd(fit)$sd, unname(peer$sp^-0.5), tolerance = 0.005)
  expect_equal(unname(c(coef(fit), effects$estimate)), unname(coef(peer)[-(1:3)]), tolerance = 0.005)
  expect_equal(effects$std.error, sqrt(diag(peer$Vp))[-(1:4)], tolerance = 0.005)
})

test_that("a fit without random terms has no levels, and frailty() names its replacements", {
  cohort <- made_cohort()
  expect_equal(dim(random_effects(fit_constant(~x, cohort))), c(0, 7))
  expect_error(fit_constant(~ frailty(word), cohort), "random(group)", fixed = TRUE)
})

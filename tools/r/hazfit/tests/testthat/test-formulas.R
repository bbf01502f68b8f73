cohort <- made_cohort()

test_that("every kind of column and term is coded as R's model matrix codes it", {
  for (formula in list(
    ~ group + word + flag + number + day, ~ log(x) + I(x^2) + grade, ~ splines::ns(x, 3) * flag,
    ~ word:x + factor(w), ~ group * flag + w + offset(x / 10), ~ grade:x + poly(w, 2)
  )) {
    fit <- fit_constant(formula, cohort)
    free <- !is.na(tidy(fit)$std.error)
    peer <- poisson_fit(formula, cohort)
    expect_equal(sort(unname(coef(fit)[free])), sort(unname(coef(peer)[-1])), tolerance = 1e-6)
    expect_equal(as.numeric(logLik(fit)), as.numeric(logLik(peer)) - sum(cohort$dead * log(cohort$time)))
  }
  expect_named(coef(fit_constant(~ number + flag, cohort)),
               paste("alive -> dead:", c("number=1", "number=0", "flag=TRUE")))
})

test_that("subset, weights, missing values, tibbles and labelled columns behave as in glm", {
  cohort$x[3:9] <- NA
  cohort$time[10] <- NA
  plain <- cohort
  cohort$w <- haven::labelled(cohort$w, c(one = 1L))
  cohort$word <- haven::labelled_spss(replace(cohort$word, 20:29, "?"), c(first = "a"), na_values = "?")
  plain$word[20:29] <- NA
  model <- list("alive -> dead" = ~ x + word + group)
  warnings <- capture_warnings(
    fit <- hazfit(model, tibble::as_tibble(cohort), death, baseline = "constant", weights = w, subset = group != "z")
  )
  peer <- glm(dead ~ x + word + group + offset(log(time)), poisson, plain, weights = w, subset = group != "z",
              control = list(epsilon = 1e-13))
  expect_like(fit, peer)
  expect_equal(nobs(fit), nobs(peer))
  expect_match(warnings, "missing", all = TRUE)
  expect_error(hazfit(model, cohort, death, na.action = na.fail), "missing values in time, x, word")
})

test_that("doubles reach the program exactly", {
  exact <- data.frame(time = c(pi, exp(1), 1 / 3, 1e3 / 7), dead = 1)
  expect_identical(fit_constant(~1, exact)$summary$model$time_range[2], 1e3 / 7)
})

test_that("the three layouts give one fit", {
  cohort$id <- row.names(cohort)
  peer <- poisson_fit(~ x + group, cohort)
  model <- list("alive -> dead" = ~ x + group)
  panel <- rbind(transform(cohort, time = 0, dead = 0), cohort)
  expect_like(hazfit(model, panel, visits(id, time, dead, c("0" = "alive", "1" = "dead"), exact = "dead"),
                     baseline = "constant"), peer)
  split <- survival::survSplit(cohort, cut = c(2, 5), end = "time", event = "dead")
  expect_like(hazfit(model, split, episodes(id, tstart, time, dead, c("0" = "none", "1" = "dead")),
                     baseline = "constant"), peer)
})

test_that("strata, shared coefficients and clusters reach the model", {
  expect_equal(unname(coef(fit_constant(~ x + strata(group), cohort))),
               unname(coef(poisson_fit(~ x + group, cohort))["x"]), tolerance = 1e-6)
  cohort$centre <- rep(1:60, 10)
  fit <- hazfit(list("alive -> dead" = ~x), cohort, death, baseline = "constant", cluster = centre)
  peer <- survival::survreg(survival::Surv(time, dead) ~ x, cohort, dist = "exponential", cluster = centre)
  expect_equal(vcov(fit)[1, 1], vcov(peer)[2, 2], tolerance = 1e-5)
  causes <- events(a = event(dead & flag, at = time), b = event(dead & !flag, at = time))
  fit <- hazfit(list("alive -> a" = ~x, "alive -> b" = transition(~x, shared = c(x = "alive -> a"))), cohort, causes,
                baseline = "constant")
  expect_equal(unname(coef(fit)), rep(coef(poisson_fit(~x, cohort))[["x"]], 2), tolerance = 1e-6)
})

test_that("the default family is pspline, and agrees with Cox's estimate", {
  fit <- hazfit(list("alive -> dead" = ~ log(x) + flag), cohort, death)
  peer <- survival::coxph(survival::Surv(time, dead) ~ log(x) + flag, cohort)
  expect_equal(fit$summary$baselines$family, "pspline")
  expect_lt(max(abs(coef(fit) - coef(peer)) / sqrt(diag(vcov(peer)))), 0.2)
})

test_that("what is not supported is refused by name", {
  expect_error(fit_constant(~ cluster(w), cohort), "the argument `cluster`", class = "hazfit_input_error")
  expect_error(fit_constant(~ smooth(x):flag, cohort), "cannot be part of an interaction")
  expect_error(fit_constant(time ~ x, cohort), "no left side")
  expect_error(fit_constant(~absent, cohort), "`absent` could not be computed")
  expect_error(fit_constant(~ log(x), "cohort.csv"), "`data` names files")
})

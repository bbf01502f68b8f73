cav <- msm::cav[msm::cav$PTNUM %in% unique(msm::cav$PTNUM)[1:250], ]
progressive <- rbind(c(0, 0.148, 0, 0.0171), c(0, 0, 0.202, 0.081), c(0, 0, 0, 0.126), 0)
errors <- rbind(c(0, 0.1, 0, 0), c(0.1, 0, 0.1, 0), c(0, 0.1, 0, 0), 0)

# Evaluates the model with each package's msm().
expect_same_likelihood <- function(data, ...) {
  call <- substitute(msm(state ~ years, subject = PTNUM, data = data, qmatrix = progressive, ematrix = errors,
                         deathexact = 4, fixedpars = TRUE, ...))
  ours <- suppressWarnings(eval(call, parent.frame()))
  call[[1]] <- quote(msm::msm)
  theirs <- suppressWarnings(eval(call, parent.frame()))
  testthat::expect_equal(ours$minus2loglik, theirs$minus2loglik, tolerance = 1e-9)
  list(ours = ours, theirs = theirs)
}

test_that("errors with covariates, true rows, shares at entry and sets give msm's likelihood", {
  fits <- expect_same_likelihood(cav, obstrue = firstobs, covariates = ~age, covinits = list(age = (1:5) / 100),
                                 misccovariates = ~ age + sex, misccovinits = list(age = (4:1) / 100, sex = (1:4) / 5))
  expect_equal(c(ematrix.msm(fits$ours, list(age = 30, sex = 1))),
               c(unclass(msm::ematrix.msm(fits$theirs, list(age = 30, sex = 1), ci = "none"))))
  later <- transform(cav[cav$firstobs == 0, ], state = ifelse(state == 2 & seq_along(state) %% 3 == 0, 99, state))
  expect_same_likelihood(later, initprobs = c(0.7, 0.2, 0.1, 0), censor = 99, censor.states = 2:3)
})

test_that("the estimates are msm's maximum", {
  later <- cav[cav$firstobs == 0, ]
  fit <- suppressWarnings(msm(state ~ years, subject = PTNUM, data = later, qmatrix = progressive, ematrix = errors,
                              deathexact = 4, initprobs = c(0.8, 0.2, 0, 0), est.initprobs = TRUE))
  theirs <- suppressWarnings(msm::msm(
    state ~ years, subject = PTNUM, data = later, qmatrix = qmatrix.msm(fit, ci = "none"), ematrix = ematrix.msm(fit),
    deathexact = 4, initprobs = c(fit$summary$entry_state$share, 0, 0), est.initprobs = TRUE, hessian = FALSE,
    control = list(fnscale = 1000, maxit = 3)
  ))
  expect_equal(fit$minus2loglik, theirs$minus2loglik, tolerance = 1e-8)
  expect_output(print(fit), "State 2 +State 1")
})

test_that("hazfit() takes errors as numbers, formulas and lists", {
  fit <- suppressWarnings(hazfit(
    list("well -> mild" = ~1, "well -> dead" = ~1, "mild -> severe" = ~1, "mild -> dead" = ~1, "severe -> dead" = ~1),
    data = cav, baseline = "constant",
    layout = visits(PTNUM, years, state, codes = c("1" = "well", "2" = "mild", "3" = "severe", "4" = "dead"),
                    exact = "dead", confirmed = years == 0),
    entry_state = c(well = 0.5, mild = 0.5),
    misclassification = list("well as mild" = list(probability = 0.01, known = TRUE), "mild as well" = ~ log(age),
                             "mild as severe" = 0.1, "severe as mild" = NULL)
  ))
  rows <- fit$summary$misclassification
  expect_equal(rows$status, c("known", rep("estimated", 3)))
  expect_equal(rows$coefficients[[2]]$term, "log(age)")
  expect_true(all(predict(fit, from = 0, to = 5, draws = 0)$estimate >= 0))
})

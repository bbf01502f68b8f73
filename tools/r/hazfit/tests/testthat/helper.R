options(hazfit.progress = FALSE)

# Exponential times with covariates of every kind.
made_cohort <- function(count = 600) {
  set.seed(1)
  cohort <- data.frame(
    x = stats::rexp(count) + 0.5, flag = stats::runif(count) < 0.4, word = sample(c("b", "a", "c"), count, TRUE),
    group = factor(sample(c("z", "a, b", "NA", "x=1"), count, TRUE), c("z", "a, b", "NA", "x=1")),
    number = factor(sample(0:2, count, TRUE), 2:0), grade = ordered(sample(1:3, count, TRUE)),
    day = as.Date("2000-01-01") + sample(1000, count, TRUE), w = sample(1:3, count, TRUE),
    row.names = paste0("s", seq_len(count))
  )
  onset <- stats::rexp(count, 0.1 * exp(0.3 * log(cohort$x) + 0.5 * cohort$flag))
  cohort$time <- pmin(onset, 8)
  cohort$dead <- as.integer(onset < 8)
  cohort
}

death <- events(dead = event(dead, at = time))

fit_constant <- function(formula, data) hazfit(list("alive -> dead" = formula), data, death, baseline = "constant")

# A constant intensity has the likelihood of a Poisson regression.
poisson_fit <- function(formula, data) {
  stats::glm(stats::update(formula, dead ~ . + offset(log(time))), stats::poisson, data,
             control = list(epsilon = 1e-13))
}

expect_like <- function(fit, peer) {
  testthat::expect_equal(unname(coef(fit)), unname(coef(peer)[-1]), tolerance = 1e-6)
  testthat::expect_equal(unname(vcov(fit)), unname(vcov(peer)[-1, -1, drop = FALSE]), tolerance = 1e-5)
}

temporary_folders <- function() dir(tempdir(), "^hazfit")

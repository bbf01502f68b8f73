# With exact times the illness-death likelihood is a product over the transitions, so survreg() gives each of them.
weibull_ratio <- function(peer) unname(-coef(peer)[-1] / peer$scale)

test_that("shr() equals survreg() on interval-censored times", {
  cohort <- made_cohort()
  cohort$left <- ifelse(cohort$dead == 1, floor(cohort$time), 8) + 1
  cohort$right <- ifelse(cohort$dead == 1, cohort$left + 1, NA)
  peer <- survival::survreg(survival::Surv(left, right, type = "interval2") ~ x + word, cohort)
  fit <- shr(Hist(time = list(left, right), event = dead) ~ x + word, cohort, conf.int = FALSE)
  expect_equal(coef(fit), setNames(weibull_ratio(peer), c("x", "wordb", "wordc")), tolerance = 1e-5)
  expect_equal(fit$loglik, peer$loglik)
  expect_equal(fit$surv, pweibull(fit$time, 1 / peer$scale, exp(coef(peer)[1]), lower.tail = FALSE), tolerance = 1e-5)
  expect_equal(shr(survival::Surv(left, right, type = "interval2") ~ x + word, cohort, conf.int = FALSE)$loglik,
               peer$loglik)
})

test_that("idm() equals survreg() on exact times, and predicts in both versions' terms", {
  cohort <- subset(survival::mgus2, ptime < futime | pstat == 0)
  expect_warning(
    fit <- idm(Hist(ptime, pstat) ~ sex, Hist(futime, death) ~ age, data = cohort, conf.int = FALSE, subset = age > 50),
    "does not fit the deaths"
  )
  cohort <- subset(cohort, age > 50)
  illness <- survival::survreg(survival::Surv(ptime, pstat) ~ sex, cohort)
  direct <- survival::survreg(survival::Surv(ptime, death & !pstat) ~ age, cohort)
  expect_equal(fit$coef[1:2], c(sexM = weibull_ratio(illness), age = weibull_ratio(direct)), tolerance = 1e-5)
  expect_equal(fit$NC, c(1, 1, 1))
  profile <- data.frame(sex = "M", age = 70)
  free <- function(t) {
    Reduce(`*`, lapply(list(illness, direct), function(peer) {
      pweibull(t, 1 / peer$scale, exp(predict(peer, profile, type = "lp")), lower.tail = FALSE)
    }))
  }
  new <- predict(fit, s = 12, t = 60, newdata = profile, nsim = 100)
  expect_equal(new$transprob$Estimate[c(1, 9)], c(free(60), free(12) - free(60)) / free(12), tolerance = 1e-5)
  old <- predict(fit, s = 12, t = 60, Z01 = 1, Z02 = 70, Z12 = 70, nsim = 100)
  expect_equal(do.call("rbind", old), do.call("rbind", new))
  expect_equal(lifexpect(fit, 12, 1, 70, 70, CI = FALSE)$life.in.0.expectancy,
               integrate(free, 12, Inf)$value / free(12), tolerance = 1e-4)
  expect_error(predict(fit, s = 12, t = 60, Z02 = 70), "`age` different values")
  expect_error(update(fit, method = "Cox"), "hazfit\\(\\) has other families")
})

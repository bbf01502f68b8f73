cohort <- made_cohort()
fit <- hazfit(list("alive -> dead" = ~ splines::ns(x, 2) + group), cohort, death, baseline = "constant")
peer <- poisson_fit(~ splines::ns(x, 2) + group, cohort)
rate <- function(newdata) unname(predict(peer, transform(newdata, time = 1), type = "response"))

test_that("inference equals the Poisson regression's", {
  expect_equal(unname(confint(fit, level = 0.9)), unname(confint.default(peer, level = 0.9)[-1, ]), tolerance = 1e-5)
  expect_equal(tidy(fit)$p.value, unname(coef(summary(peer))[-1, 4]), tolerance = 1e-4)
  expect_equal(tidy(fit, conf.int = TRUE, exponentiate = TRUE)$conf.low, unname(exp(confint.default(peer)[-1, 1])),
               tolerance = 1e-5)
  smaller <- update(fit, ~ . - group)
  smaller_peer <- poisson_fit(~ splines::ns(x, 2), cohort)
  expect_equal(anova(smaller, fit)$Chisq[2], deviance(smaller_peer) - deviance(peer), tolerance = 1e-6)
  expect_equal(AIC(fit) - glance(smaller)$AIC, AIC(peer) - AIC(smaller_peer), tolerance = 1e-6)
  expect_equal(anova(fit)["alive -> dead: group", "Chisq"],
               drop(coef(peer)[4:6] %*% solve(vcov(peer)[4:6, 4:6], coef(peer)[4:6])), tolerance = 1e-5)
  expect_output(print(anova(fit, update(smaller, subset = x > 1))), "the data differ")
  expect_output(print(summary(fit)), "group=a, b")
})

test_that("predictions apply the transformations again", {
  profiles <- data.frame(x = c(1, 3), group = c("NA", "a, b"))
  alive <- function(table) table$estimate[table$target == "alive"]
  table <- predict(fit, profiles, from = 0, to = 5, what = "probability")
  expect_equal(alive(table), exp(-5 * rate(profiles)), tolerance = 1e-6)
  expect_true(all(table$lower < table$estimate & table$estimate < table$upper))
  expect_equal(unique(table$x), c(1, 3))
  ratio <- predict(fit, profiles[1, ], from = 1, to = 1, what = "intensity", versus = profiles[2, ], contrast = "ratio")
  expect_equal(ratio$estimate, rate(profiles)[1] / rate(profiles)[2], tolerance = 1e-6)
  average <- suppressMessages(predict(fit, cohort, from = 0, to = 5, what = "probability", type = "standardized",
                                      at = list(group = "z"), versus = list(group = "x=1"), draws = 0))
  expect_equal(alive(average), mean(exp(-5 * rate(transform(cohort, group = "z"))) -
                                      exp(-5 * rate(transform(cohort, group = "x=1")))), tolerance = 1e-5)
  each <- predict(fit, cohort, from = "time", within = 2, what = "probability", type = "subjects")
  expect_equal(each$probability_alive_alive, exp(-2 * rate(cohort)), tolerance = 1e-6)
  expect_equal(row.names(each), row.names(cohort))
  expect_error(predict(fit, data.frame(x = 1, group = "new"), from = 0), "level 'new'")
  expect_error(predict(fit, from = 0, times = 3), "no argument `times`")
})

test_that("a plot draws the predictions", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  profiles <- data.frame(x = 1:2, group = "z")
  drawn <- plot(fit, newdata = profiles, draws = 50, log = "y")
  expect_equal(drawn$estimate, rep(rate(profiles), each = 101), tolerance = 1e-6)
  drawn <- plot(fit, "life_expectancy", profiles[1, ], draws = 0)
  expect_equal(drawn$estimate, rep(1 / rate(profiles)[1], 31), tolerance = 1e-6)
})

test_that("a simulated cohort has the expected number of deaths, and can be fitted", {
  simulated <- suppressMessages(simulate(fit, nsim = 2, seed = 1, follow_up = 8))
  expect_equal(simulated[[1]]$group, cohort$group)
  expect_false(identical(simulated[[1]]$time, simulated[[2]]$time))
  risks <- 1 - exp(-8 * rate(cohort))
  expect_lt(abs(sum(simulated[[1]]$dead) - sum(risks)), 3 * sqrt(sum(risks * (1 - risks))))
  expect_like(update(fit, data = simulated[[1]]), poisson_fit(~ splines::ns(x, 2) + group, simulated[[1]]))
})

test_that("mice pools fits as it pools the Poisson regression", {
  cohort$x[1:60] <- NA
  imputed <- mice::mice(cohort[c("x", "flag", "time", "dead")], m = 2, printFlag = FALSE, seed = 1)
  ours <- mice::pool(with(imputed, hazfit(list("alive -> dead" = ~ x + flag), baseline = "constant",
                                          layout = events(dead = event(dead, at = time)))))
  theirs <- mice::pool(with(imputed, glm(dead ~ x + flag + offset(log(time)), poisson)))
  expect_equal(summary(ours)$std.error, summary(theirs)$std.error[-1], tolerance = 1e-4)
})

test_that("states() gives the closed form under the rows' names, with prevalent cases kept", {
  cohort <- data.frame(entry = c(2, NA, 3, 4), ill = c(0, 0, 1, 0), left = c(3, 1, NA, 4), right = c(NA, NA, 3, NA),
                       dead = c(1, 1, 0, 0), exit = c(9, 2, 5, 4), row.names = c("a", "b", "c", "d"))
  rate <- function(value) transition(~1, baseline = list(initial = list(value)))
  model <- list("well -> ill" = rate(0.1), "well -> dead" = rate(0.05), "ill -> dead" = rate(0.2))
  layout <- events(ill = event(ill, after = left, by = right), dead = event(dead, at = exit), entry = entry)
  fit <- suppressWarnings(hazfit(model, cohort, layout, baseline = "constant", first_state_at = 0, max_iter = 0))
  found <- suppressWarnings(states(fit))
  ill <- 0.1 / 0.05 * (exp(-0.15 * 6) - exp(-0.2 * 6)) * 0.2
  chance <- ill / (ill + exp(-0.15 * 6) * 0.05)
  expect_equal(found$id, rep(c("a", "c", "d"), each = 2))
  expect_equal(found$p_ill, c(0, chance, 1, 1, 0, 0))
  expect_equal(levels(found$path), c("well", "ill", "dead"))
  expect_equal(fit$summary$missed_cases$expected, chance)
  expect_error(states(fit, cohort[-1, ]), "not the data")
})

test_that("states() takes a fit of msm()", {
  cav <- msm::cav
  cav$state[cav$years > 0 & cav$state < 4 & seq_len(nrow(cav)) %% 3 == 0] <- 99
  q <- rbind(c(0, 0.25, 0, 0.25), c(0.166, 0, 0.166, 0.166), c(0, 0.25, 0, 0.25), 0)
  found <- suppressWarnings(states(msm(state ~ years, PTNUM, cav, q, censor = 99, fixedpars = TRUE)))
  peer <- msm::viterbi.msm(msm::msm(state ~ years, PTNUM, cav, q, censor = 99, fixedpars = TRUE))
  expect_equal(found$id, as.character(cav$PTNUM))
  expect_equal(unname(as.matrix(found[3:6])), unname(peer$pstate), tolerance = 1e-6)
})

cohort <- made_cohort()
markers <- matrix(stats::rnorm(600 * 12), 600, dimnames = list(NULL, paste0("m", 1:12))) + log(cohort$x) - cohort$flag

test_that("a selection with a constant intensity is glmnet's Poisson fit", {
  selection <- hazfit_select(list("alive -> dead" = ~1), cohort, death, markers, baseline = "constant", alpha = 0.5,
                             weights = w, cluster = word, subset = x < 4, folds = 3)
  peer <- with(cohort[cohort$x < 4, ], glmnet::cv.glmnet(
    markers[cohort$x < 4, ], dead, weights = w, offset = log(time), foldid = as.integer(factor(word)),
    family = "poisson", alpha = 0.5, lambda = selection$path$lambda, thresh = 1e-13
  ))
  rows <- tidy(selection)
  estimates <- 0 * as.matrix(peer$glmnet.fit$beta)
  estimates[cbind(match(rows$term, colnames(markers)), match(rows$lambda, selection$path$lambda))] <- rows$estimate
  expect_lt(max(abs(estimates - as.matrix(peer$glmnet.fit$beta))), 1e-4)
  expect_lt(diff(range(selection$path$cv - peer$cvm / 2)), 1e-4)
  expect_equal(selection$lambda_best, peer$lambda.min)
})

test_that("a selection can be read, drawn and refitted", {
  data <- cbind(cohort, markers)
  selection <- hazfit_select(list("alive -> dead" = ~x), data, death, c("m1?", "flag"), baseline = "constant",
                             lambda = c(0.01, 0.2), nlambda = 4, folds = 2)
  expect_output(print(selection), "4 candidate columns")
  expect_gt(coef(selection, 0.01)[["alive -> dead: flag"]], 0)
  file <- tempfile()
  expect_warning(write_chosen_model(selection, file), "ignore the selection")
  expect_setequal(names(coef(hazfit(file, data))), names(coef(selection)))
  expect_match(paste(readLines(write_report(selection, file = file)), collapse = ""), "along the path")
  grDevices::pdf(NULL)
  expect_identical(plot(selection), selection)
  grDevices::dev.off()
  expect_error(coef(selection, 0.5), "one of the path's values")
})

test_that("a prior is passed on, for the model and for a transition", {
  fit <- hazfit(list("alive -> dead" = transition(~flag, prior = c(sd = 0.1))), cohort, death, baseline = "constant",
                prior = c(sd = 2.5))
  expect_equal(fit$summary$priors$sd, 0.1)
  expect_lt(coef(fit)[[1]], coef(fit_constant(~flag, cohort))[[1]] * 0.7)
})

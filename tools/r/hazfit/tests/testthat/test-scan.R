test_that("a scan of exposures is Rao's score test of a Poisson regression", {
  cohort <- made_cohort(300)
  cohort$who <- row.names(cohort)
  fit <- hazfit(list("alive -> dead" = ~x), cohort, events(dead = event(dead, at = time), id = who),
                baseline = "constant")
  columns <- cohort[300:1, c("who", "flag", "w", "word")]
  page <- tempfile(fileext = ".html")
  expect_message(
    expect_message(
      scan <- hazfit_scan(fit, exposures = columns, exclude = "word", report = page),
      "300 of the fit's 300 subjects matched a sample of `exposures`"
    ),
    "Tested 2 of 3"
  )
  expect_equal(scan$ID, rep(c("flag", "w"), each = 2))
  expect_equal(scan$BETA[2], NA_real_)
  rao <- stats::anova(poisson_fit(~x, cohort), poisson_fit(~ x + flag, cohort), test = "Rao")$Rao[2]
  expect_equal(scan$CHISQ[1], rao, tolerance = 1e-4)
  expect_match(paste(readLines(page), collapse = ""), "Manhattan plot")
  expect_error(hazfit_scan(fit, genotypes = "absent.bed"), "absent.bed", class = "hazfit_input_error")
})

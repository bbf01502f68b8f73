# Tests of terms within a fit, and between fits.

anova_table <- function(table, heading) structure(table, heading = heading, class = c("anova", "data.frame"))

term_tests <- function(fit) {
  tests <- fit$summary$tests
  single <- coefficient_table(fit)
  terms <- unlist(fit$summary$model$terms)
  joint <- paste(single$transition, terms) %in% paste(tests$transition, tests$term)
  single <- single[!joint & is.finite(single$p.value) & !is.na(fit$summary$coefficients$hazard_ratio), ]
  rows <- c(single$term, paste0(tests$transition, ": ", tests$term,
                                ifelse(tests$hypothesis == "no effect", "", paste0(" (", tests$hypothesis, ")")),
                                recycle0 = TRUE))
  table <- data.frame(
    Chisq = c(single$statistic^2, tests$chi_square), Df = c(rep(1, nrow(single)), tests$df),
    "Pr(>Chisq)" = c(single$p.value, tests$p), row.names = make.unique(rows), check.names = FALSE
  )
  by_transition <- order(match(c(single$transition, tests$transition), fit$summary$coefficients$transition))
  anova_table(table[by_transition, ], "Wald tests of each term, given all others\n")
}

comparison <- function(fit, other) {
  with_result(fit, function(result, folder) {
    read_summary(result, folder, flags(against = write_fit(other, file.path(folder, "fit-2.h5"))))
  })
}

anova.hazfit <- function(object, ..., test = "Chisq") {
  fits <- list(object, ...)
  if (length(fits) == 1) {
    return(term_tests(object))
  }
  lapply(fits, check_fit)
  tests <- Map(comparison, fits[-1], fits[-length(fits)])
  field <- function(name) c(NA, vapply(tests, function(test) as.double(test[[name]] %||% NA), 0))
  scores <- do.call(rbind, lapply(fits, glance.hazfit))
  notes <- vapply(tests, function(test) if (is.null(test$test)) paste("no test, as", test$reason) else test$test, "")
  anova_table(
    data.frame(logLik = scores$logLik, edf = scores$edf, AIC = scores$AIC, Chisq = field("chi_square"),
               Df = field("df"), "Pr(>Chisq)" = field("p"), check.names = FALSE),
    c(paste0("Fit ", seq_along(tests) + 1, " against fit ", seq_along(tests), ": ", notes), "")
  )
}

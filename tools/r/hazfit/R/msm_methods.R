# Intensity matrices, transition probabilities and hazard ratios of msm(), under msm's names.
# nolint start: object_name_linter.

# One row of centred columns. Covariates that a list leaves out are 0, or at their base level.
msm_profile <- function(x, covariates) {
  if (!inherits(x, "hazfit_msm")) refuse("This takes a fit of hazfit::msm(). For other fits, use predict().")
  values <- if (identical(covariates, "mean")) x$means else x$means * 0
  if (is.list(covariates)) {
    if (is.null(names(covariates))) refuse("`covariates` must be named, as in list(age = 60, sex = \"M\").")
    levels <- unlist(lapply(unname(x$matrices), `[[`, "levels"), recursive = FALSE)
    inputs <- unique(unlist(lapply(x$matrices, function(design) all.vars(design$terms))))
    direct <- setdiff(names(covariates), inputs)
    unknown <- setdiff(direct, names(values))
    if (length(unknown) > 0) refuse("The fit has no covariate ", listing(unknown), ".")
    row <- sapply(inputs, function(name) covariates[[name]] %||% levels[[name]][1] %||% 0, simplify = FALSE)
    values <- unlist(matrix_columns(x$matrices, list2DF(row)))
    values[direct] <- unlist(covariates[direct])
  } else if (!identical(covariates, "mean") && !identical(covariates, 0)) {
    refuse("`covariates` is \"mean\", 0 or a named list.")
  }
  if (length(values) > 0) list2DF(as.list(values - x$centres))
}

msm_predictions <- function(x, covariates, ci, cl, B, ...) {
  if (!ci %in% c("none", "normal", "delta")) refuse("ci = \"", ci, "\" is not supported. Use ci = \"normal\".")
  predict.hazfit(x, msm_profile(x, covariates), draws = if (ci == "none") 0 else B, level = cl, ...)
}

# Matrices over the states with the table's estimates and limits; `fill` completes each.
state_matrices <- function(table, states, targets, ci, fill) {
  matrices <- lapply(c(estimates = "estimate", L = "lower", U = "upper"), function(name) {
    values <- matrix(0, length(states), length(states), dimnames = list(states, states))
    values[cbind(table$start, targets)] <- table[[name]]
    fill(values, name)
  })
  if (ci == "none") matrices$estimates else structure(matrices, class = "hazfit_state_matrix")
}

print.hazfit_state_matrix <- function(x, digits = 4, ...) {
  show <- function(values) formatC(values, digits = digits, format = "fg")
  cells <- ifelse(is.na(x$L) | x$L == x$U, show(x$estimates),
                  paste0(show(x$estimates), " (", trimws(show(x$L)), ", ", trimws(show(x$U)), ")"))
  print(cells, quote = FALSE)
  invisible(x)
}

`[.hazfit_state_matrix` <- function(x, i, j) {
  if (missing(j)) unclass(x)[i] else c(estimate = x$estimates[i, j], L = x$L[i, j], U = x$U[i, j])
}

qmatrix.msm <- function(x, covariates = "mean", ci = "normal", cl = 0.95, B = 2000, t = NULL) {
  t <- t %||% x$summary$model$time_range[1]
  table <- msm_predictions(x, covariates, ci, cl, B, from = t, to = t, what = "intensity")
  state_matrices(table, x$summary$model$states, sub(".* -> ", "", table$target), ci, function(values, name) {
    diag(values) <- if (name == "estimate") -rowSums(values) else NA
    values
  })
}

pmatrix.msm <- function(x, t = 1, t1 = 0, covariates = "mean", ci = "none", cl = 0.95, B = 2000) {
  table <- msm_predictions(x, covariates, ci, cl, B, from = t1, to = t1 + t, what = "probability")
  state_matrices(table, x$summary$model$states, table$target, ci, function(values, name) {
    diag(values)[!x$summary$model$states %in% table$start] <- 1
    values
  })
}

totlos.msm <- function(x, start = 1, tot = Inf, covariates = "mean", ci = "none", cl = 0.95, B = 2000) {
  table <- msm_predictions(x, covariates, ci, cl, B, from = 0, to = tot, what = "years",
                           start = x$summary$model$states[start])
  years <- t(as.matrix(table[c("estimate", "lower", "upper")]))
  colnames(years) <- table$target
  if (ci == "none") years["estimate", ] else years
}

hazard.msm <- function(x, hazard.scale = 1, cl = 0.95) {
  table <- tidy.hazfit(x, conf.int = TRUE, conf.level = cl)
  columns <- intersect(names(x$means), table$covariate)
  Map(function(column, scale) {
    rows <- table[table$covariate == column, ]
    ratios <- exp(scale * cbind(HR = rows$estimate, L = rows$conf.low, U = rows$conf.high))
    rownames(ratios) <- sub(" -> ", " - ", rows$transition, fixed = TRUE)
    ratios
  }, columns, rep_len(hazard.scale, length(columns)))
}

print.hazfit_msm <- function(x, digits = 4, ...) {
  NextMethod(digits = digits)
  cat("\nIntensities", if (length(x$means) > 0) " at the mean covariates", "\n", sep = "")
  print(qmatrix.msm(x, ci = if (x$summary$converged) "normal" else "none", cl = x$cl), digits = digits)
  cat(sprintf("\n-2 log-likelihood: %.3f\n", x$minus2loglik))
  invisible(x)
}
# nolint end

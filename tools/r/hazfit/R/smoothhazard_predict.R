# Predictions of idm(), under SmoothHazard's names.
# nolint start: object_name_linter.

# Each name's quantity, start and target in predict.hazfit(). F0. is one minus p00.
idm_probabilities <- list(
  p00 = c("probability", "healthy", "healthy"), p01 = c("probability", "healthy", "ill"),
  p11 = c("probability", "ill", "ill"), p12 = c("probability", "ill", "dead"),
  p02_0 = c("transitions", "healthy", "healthy -> dead"), p02_1 = c("transitions", "healthy", "ill -> dead"),
  p02 = c("probability", "healthy", "dead"), F01 = c("transitions", "healthy", "healthy -> ill"),
  F0. = c("probability", "healthy", "healthy"), RM = c("years", "healthy", "healthy")
)
idm_expectancies <- list(
  LE.00 = c("years", "healthy", "healthy"), LE.0. = c("life_expectancy", "healthy", NA),
  LE.01 = c("years", "healthy", "ill"), LE.11 = c("life_expectancy", "ill", NA),
  LTR = c("transitions", "healthy", "healthy -> ill")
)

# One row of the model matrices' columns, from `newdata` or from a vector for each transition. The default is 0.
idm_profile <- function(fit, newdata, vectors) {
  if (!is.null(newdata)) {
    if (nrow(newdata) != 1) refuse("`newdata` must have one row. For more, give `from` and `to`, not `s` and `t`.")
    return(matrix_columns(fit$matrices, newdata))
  }
  values <- unlist(unname(Map(function(design, vector, code) {
    if (!is.null(vector) && length(vector) != length(design$names)) {
      refuse("Z", code, " needs one value for each of: ", listing(design$names), ".")
    }
    stats::setNames(vector %||% numeric(length(design$names)), matrix_column_names(design))
  }, fit$matrices, vectors, names(idm_transitions))))
  differing <- unique(names(values)[values != values[names(values)]])
  if (length(differing) > 0) {
    refuse("Z01, Z02 and Z12 give `", differing[1], "` different values, 0 where one is left out. ",
           "Give it one value, or use `newdata`.")
  }
  list2DF(as.list(values[!duplicated(names(values))]))
}

# For each of `quantities` the estimate, and with a level also its limits.
idm_estimates <- function(fit, profile, s, t, quantities, level, nsim, seed) {
  if (length(s) != 1 || length(t) > 1) refuse("`s` and `t` are single times. For more, give `from` and `to`.")
  table <- predict.hazfit(fit, if (length(profile) > 0) profile, from = s, to = t, level = level, seed = seed,
                          what = unique(vapply(quantities, `[`, "", 1)), draws = if (is.null(level)) 0 else nsim)
  keys <- paste(table$quantity, table$start, table$target)
  values <- lapply(quantities, function(key) {
    unlist(table[keys == paste(key, collapse = " "), c("estimate", "lower", "upper")], use.names = FALSE)
  })
  if (!is.null(values$F0.)) values$F0. <- 1 - values$F0.[c(1, 3, 2)]
  if (is.null(level)) lapply(values, `[`, 1) else values
}

predict.hazfit_idm <- function(object, s, t = NULL, newdata = NULL, nsim = 2000, seed = 21, conf.int = 0.95,
                               lifeExpect = FALSE, maxtime = NULL, Z01 = NULL, Z02 = NULL, Z12 = NULL, CI = TRUE, ...) {
  if (missing(s)) {
    return(predict_by_matrices(object, newdata, seed = seed, ...))
  }
  refuse_others("predict.hazfit_idm", ...)
  if (is.null(t) && !lifeExpect) refuse("`t` is needed, unless lifeExpect = TRUE.")
  level <- if (CI) interval_level(conf.int)
  profile <- idm_profile(object, newdata, list(Z01, Z02, Z12))
  if (lifeExpect) t <- if (object$method == "weib") maxtime
  quantities <- if (lifeExpect) idm_expectancies else idm_probabilities
  values <- idm_estimates(object, profile, s, t, quantities, level, nsim, seed)
  table <- data.frame(names(values), do.call(rbind, values), row.names = NULL)
  names(table) <- c("Parameter", "Estimate", if (!is.null(level)) paste0(c("Lower.", "Upper."), round(100 * level)))
  # The paper's version returns the list of probabilities; later ones return the `details`.
  details <- list(transprob = table, newdata = newdata %||% profile, s = s, t = t %||% Inf, conf.int = level %||% FALSE,
                  RM = values$RM)
  structure(values[names(values) != "RM"], details = details, class = "hazfit_idm_prediction")
}

`$.hazfit_idm_prediction` <- function(x, name) x[[name]]

`[[.hazfit_idm_prediction` <- function(x, i) {
  if (is.character(i) && !i %in% names(x)) attr(x, "details")[[i]] else unclass(x)[[i]]
}

print.hazfit_idm_prediction <- function(x, digits = 3, ...) {
  at <- if (length(x$newdata) > 0) paste0(", for ", profile_labels(x$newdata))
  cat("From ", x$s, if (is.finite(x$t)) paste(" to", x$t), at, ". States: 0 healthy, 1 ill, 2 dead.\n\n", sep = "")
  print(x$transprob, digits = digits, row.names = FALSE)
  invisible(x)
}

lifexpect <- function(x, s, Z01 = NULL, Z02 = NULL, Z12 = NULL, nsim = 1000, CI = TRUE, ...) {
  if (!inherits(x, "hazfit_idm")) refuse("lifexpect() takes a fit of idm(). Use predict(what = \"life_expectancy\").")
  values <- predict.hazfit_idm(x, s, Z01 = Z01, Z02 = Z02, Z12 = Z12, nsim = nsim, CI = CI, lifeExpect = TRUE, ...)
  list(life.in.0.expectancy = values$LE.00, life.expectancy.nondis = values$LE.0., life.expectancy.dis = values$LE.11)
}

# predict.hazfit() for a fit whose columns are those of model matrices.
predict_by_matrices <- function(object, newdata = NULL, ...) {
  if (is.null(newdata)) {
    return(predict.hazfit(object, ...))
  }
  columns <- matrix_columns(object$matrices, as.data.frame(newdata))
  columns[names(object$centres)] <- Map(`-`, columns[names(object$centres)], object$centres)
  predict.hazfit(object, if (length(columns) > 0) columns, ...)
}
# nolint end

# Misclassified states: hazfit()'s argument `misclassification`, and msm()'s `ematrix` with its companions.
# nolint start: object_name_linter.

# One kind of error is a probability, a formula, or a list of its keys.
error_keys <- function(error, collector) {
  if (is.numeric(error) && is.null(names(error))) error <- list(probability = error)
  if (inherits(error, "formula")) error <- list(covariates = error)
  keys <- as.list(error)
  if (length(keys) > 0 && (is.null(names(keys)) || !all(nzchar(names(keys))))) {
    refuse("Each item of `misclassification` is a probability, a formula, or a named list such as ",
           "list(probability = 0.3, known = TRUE, covariates = ~ age).")
  }
  formula <- keys$covariates %||% ~1
  if (is.character(formula)) formula <- sum_formula(formula)
  keys$covariates <- NULL
  transition_keys(do.call(transition, c(list(formula), keys)), collector)
}

misclassification_keys <- function(errors, collector) {
  if (is.null(errors)) {
    return(NULL)
  }
  if (is.null(names(errors)) || !all(grepl("\\S as \\S", names(errors)))) {
    refuse("`misclassification` is named by true and recorded states, as in list(\"ill as healthy\" = 0.3).")
  }
  lapply(as.list(errors), error_keys, collector)
}

print_misclassification <- function(fit, digits) {
  rows <- fit$summary$misclassification
  if (NROW(rows) == 0) {
    return(invisible())
  }
  print(data.frame(true = rows$true, recorded = rows$recorded, probability = rows$probability, se = as.double(rows$se),
                   "lower 95%" = as.double(rows$lower), "upper 95%" = as.double(rows$upper), check.names = FALSE),
        digits = digits, row.names = FALSE)
  cat("\n")
}

# `evaluate` says that the model is only evaluated, at the values given.
msm_misclassification <- function(ematrix, states, design, misccovinits, evaluate) {
  pairs <- allowed_pairs(ematrix, "ematrix")
  if (nrow(ematrix) != length(states)) refuse("`ematrix` must be as large as `qmatrix`.")
  unknown <- setdiff(names(misccovinits), design$names)
  if (length(unknown) > 0) refuse("`misccovinits` names ", listing(unknown), ", which `misccovariates` lacks.")
  if (any(lengths(misccovinits) != nrow(pairs))) refuse("`misccovinits` needs ", nrow(pairs), " values a covariate.")
  correct <- 1 - stats::ave(pairs$value, pairs$from, FUN = sum)
  errors <- lapply(seq_len(nrow(pairs)), function(i) {
    without_nulls(list(
      probability = if (evaluate || pairs$value[i] < correct[i]) pairs$value[i], known = if (evaluate) TRUE,
      covariates = sum_formula(matrix_column_names(design)),
      initial = if (length(misccovinits) > 0) lapply(misccovinits, `[`, i)
    ))
  })
  stats::setNames(errors, paste(states[pairs$from], "as", states[pairs$to]))
}

# As in msm, everyone starts in the first state by default, and a share that starts at 0 stays there.
msm_entry_state <- function(initprobs, est.initprobs, states, living, evaluate) {
  shares <- initprobs %||% if (est.initprobs) living else seq_along(states) == 1
  if (is.matrix(shares) || length(shares) != length(states) || !isTRUE(all(shares >= 0) && sum(shares) > 0)) {
    refuse("`initprobs` needs one probability for each state. For subjects whose first state is known, use `obstrue`.")
  }
  if (est.initprobs && !evaluate) as.list(states[shares > 0 & living]) else
    as.list(stats::setNames(shares / sum(shares), states)[shares > 0])
}

# msm lets a state be wrong after an exact transition too.
check_msm_exact_times <- function(table) {
  continuous <- table$.obstype == 2 & duplicated(table$.subject)
  if (any((continuous | c(continuous[-1], FALSE)) & !(table$.obstrue %||% FALSE))) {
    refuse("With `ematrix`, a row with `obstype` 2 and the row before it must be true. Mark them with `obstrue`.")
  }
}

ematrix.msm <- function(x, covariates = "mean") {
  profile <- msm_profile(x, covariates)
  rows <- x$summary$misclassification
  if (NROW(rows) == 0) refuse("This fit has no `ematrix`.")
  states <- x$summary$model$states
  effects <- vapply(rows$coefficients, function(terms) {
    sum(as.double(terms$estimate) * unlist(profile[terms$term]), na.rm = TRUE)
  }, 0)
  odds <- matrix(0, length(states), length(states), dimnames = list(states, states))
  odds[cbind(rows$true, rows$recorded)] <- rows$probability
  diag(odds) <- 1 - rowSums(odds)
  odds[cbind(rows$true, rows$recorded)] <- rows$probability * exp(effects)
  odds / rowSums(odds)
}
# nolint end

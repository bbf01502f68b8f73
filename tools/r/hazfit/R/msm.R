# msm(): the calls of package msm, for models with constant or piecewise constant intensities.
# nolint start: object_name_linter.

msm_hidden_state_arguments <- c(
  "miscconstraint", "econstraint", "initcovariates", "initcovinits", "hmodel", "hcovariates", "hcovinits",
  "hconstraint", "hranges"
)

# These steer msm's optimizer, and have no bearing on the maximum.
msm_optimizer_arguments <- c(
  "gen.inits", "opt.method", "method", "control", "hessian", "use.deriv", "use.expm", "analyticp"
)

check_msm_arguments <- function(names) {
  for (name in setdiff(names, msm_optimizer_arguments)) {
    alternative <- if (name %in% msm_hidden_state_arguments) {
      "Hidden states are modelled by `ematrix`, `misccovariates` and `initprobs` alone. For more, use msm::msm()."
    } else {
      "See ?hazfit::msm for the arguments, and ?hazfit for other models."
    }
    refuse("msm()'s argument `", name, "` is not supported. ", alternative)
  }
}

# The positive entries off the diagonal, by rows, which is msm's order of parameters.
allowed_pairs <- function(matrix, argument) {
  if (!is.matrix(matrix) || nrow(matrix) != ncol(matrix)) refuse("`", argument, "` must be a square matrix.")
  diag(matrix) <- 0
  pairs <- which(t(matrix) > 0, arr.ind = TRUE)
  data.frame(from = unname(pairs[, 2]), to = unname(pairs[, 1]), value = t(matrix)[pairs])
}

# One formula for each transition, from one for all or from a list named like "1-2".
msm_formulas <- function(covariates, pairs) {
  codes <- paste(pairs$from, pairs$to, sep = "-")
  if (!is.list(covariates)) {
    return(rep(list(covariates %||% ~1), length(codes)))
  }
  unknown <- setdiff(names(covariates), codes)
  if (length(unknown) > 0) refuse("`covariates` names ", listing(unknown), ", which `qmatrix` does not allow.")
  lapply(codes, function(code) covariates[[code]] %||% ~1)
}

msm_codes <- function(states, pairs, censor, censor.states) {
  sets <- if (is.list(censor.states)) censor.states else list(censor.states %||% unique(pairs$from))
  if (length(censor) > 0 && length(sets) != length(censor)) {
    refuse("`censor.states` needs a set for each code of `censor`.")
  }
  stats::setNames(c(as.list(states), lapply(sets[seq_along(censor)], function(set) states[set])),
                  c(seq_along(states), censor))
}

# The states that are entered at a known time from an unknown state.
msm_exact_states <- function(deathexact, obstype, state, count) {
  if (!is.null(obstype)) {
    exact <- unique(state[obstype == 3])
    if (any(obstype[state %in% exact] == 1)) {
      refuse("`obstype` is 3 for some and 1 for other rows of state ", listing(exact), ". Make them two states.")
    }
    return(exact)
  }
  if (isTRUE(deathexact)) count else if (is.numeric(deathexact)) deathexact
}

# As in msm, a row with a missing value is left out, unless it lacks only covariates of intensities and is the
# subject's last. So is a subject with one row. `at_visit` names the columns that act on misclassification.
msm_rows <- function(table, columns, at_visit, na.action) {
  last <- !duplicated(table$.subject, fromLast = TRUE)
  keep <- stats::complete.cases(table) & (last | rowSums(is.na(columns)) == 0) &
    rowSums(is.na(columns[at_visit])) == 0
  if (!all(keep)) {
    apply_na_action(na.action, cbind(table, columns))
    warn(sum(!keep), " of ", length(keep), " rows were left out for a missing value, as msm does.")
  }
  subjects <- table$.subject[keep]
  replace(keep, keep, duplicated(subjects) | duplicated(subjects, fromLast = TRUE))
}

# `groups` has a number for each item; an item is tied to the first with its number, and NA if it is that one.
tied_to <- function(groups, count, argument) {
  if (length(groups) != count || any(groups < 1)) {
    refuse("`", argument, "` needs ", count, " positive numbers. For opposite effects, negate a covariate in hazfit().")
  }
  ifelse(duplicated(groups), match(groups, groups), NA)
}

msm_transitions <- function(names, pairs, designs, ties, pci, covinits, start) {
  baselines <- tied_to(ties$baselines %||% seq_along(names), length(names), "qconstraint")
  model <- Map(function(design, value, owner) {
    formula <- sum_formula(matrix_column_names(design))
    if (!is.na(owner)) {
      return(transition(formula, list(same_as = names[owner]), fixed = c(log_ratio = 0)))
    }
    transition(formula, if (start) list(initial = as.list(rep(value, length(pci) + 1))))
  }, designs, pairs$value, baselines)
  having <- function(column, argument) {
    found <- which(vapply(designs, function(design) column %in% design$names, NA))
    if (length(found) == 0) refuse("`", argument, "` names ", column, ", which is no column of the model matrix.")
    found
  }
  for (column in names(ties$coefficients)) {
    among <- having(column, "constraint")
    owners <- among[tied_to(ties$coefficients[[column]], length(among), "constraint")]
    for (i in which(!is.na(owners))) model[[among[i]]]$keys$shared[[column]] <- names[owners[i]]
  }
  for (column in if (start) names(covinits)) {
    among <- having(column, "covinits")
    for (i in seq_along(among)) model[[among[i]]]$keys$initial[[column]] <- covinits[[column]][i]
  }
  stats::setNames(model, names)
}

msm <- function(formula, subject = NULL, data, qmatrix, ..., obstype = NULL, covariates = NULL, covinits = NULL,
                constraint = NULL, qconstraint = NULL, deathexact = NULL, death = NULL, exacttimes = FALSE,
                censor = NULL, censor.states = NULL, pci = NULL, subj.weights = NULL, cl = 0.95, fixedpars = NULL,
                center = TRUE, na.action = stats::na.omit, ematrix = NULL, obstrue = NULL, misccovariates = NULL,
                misccovinits = NULL, initprobs = NULL, est.initprobs = FALSE) {
  call <- match.call()
  others <- without_nulls(as.list(match.call(expand.dots = FALSE)$...))
  check_msm_arguments(names(others) %||% rep("", length(others)))
  if (!is.null(fixedpars) && !is.logical(fixedpars)) {
    refuse("`fixedpars` can only be TRUE. To hold single parameters, use hazfit() with transition(fixed = ), or with ",
           "known = TRUE in `misclassification`.")
  }
  hidden <- !is.null(ematrix) && nrow(allowed_pairs(ematrix, "ematrix")) > 0
  if (!hidden && (!is.null(misccovariates) || !is.null(initprobs) || est.initprobs)) {
    refuse("`misccovariates`, `initprobs` and `est.initprobs` need an `ematrix` that allows some error.")
  }
  pairs <- allowed_pairs(qmatrix, "qmatrix")
  states <- rownames(qmatrix) %||% colnames(qmatrix) %||% paste("State", seq_len(nrow(qmatrix)))
  given <- function(expression) eval(expression, data, environment(formula))
  table <- data.frame(.subject = given(call$subject) %||% 1, .time = given(formula[[3]]), .state = given(formula[[2]]),
                      row.names = attr(data, "row.names"))
  table$.obstype <- given(call$obstype) %||% if (exacttimes) 2
  table$.weight <- given(call$subj.weights)
  designs <- lapply(msm_formulas(covariates, pairs), learn_matrix, data)
  if (hidden) table$.obstrue <- given(call$obstrue)
  error_design <- learn_matrix(misccovariates %||% ~1, data)
  columns <- matrix_columns(c(designs, list(error_design)), data)
  keep <- msm_rows(table, columns, matrix_column_names(error_design), na.action)
  table <- table[keep, ]
  # msm centres at the mean over the rows that start an interval.
  means <- colMeans(columns[keep, , drop = FALSE][duplicated(table$.subject, fromLast = TRUE), , drop = FALSE])
  centres <- means * center
  table[names(columns)] <- Map(function(values, centre) values[keep] - centre, columns, centres)
  exact <- states[msm_exact_states(deathexact %||% death, table$.obstype, table$.state, length(states))]
  layout <- visits(".subject", ".time", ".state", codes = msm_codes(states, pairs, censor, censor.states),
                   exact = if (length(exact) > 0) exact)
  if (any(table$.obstype == 2)) {
    table$.continuous <- table$.obstype == 2
    layout$keys$visits$continuous <- column(".continuous")
  }
  if (!is.null(table$.weight)) layout$keys$weight <- column(".weight")
  settings <- list(states = states, reference = "zero",
                   baseline = if (is.null(pci)) list(family = "constant") else list(family = "piecewise", cuts = pci))
  if (hidden) {
    check_msm_exact_times(table)
    if (!is.null(table$.obstrue)) layout$keys$visits$confirmed <- column(".obstrue")
    settings$misclassification <- msm_misclassification(ematrix, states, error_design, misccovinits, isTRUE(fixedpars))
    living <- seq_along(states) %in% c(pairs$from, unlist(allowed_pairs(ematrix, "ematrix")[c("from", "to")]))
    settings$entry_state <- msm_entry_state(initprobs, est.initprobs, states, living, isTRUE(fixedpars))
  }
  model <- msm_transitions(paste(states[pairs$from], "->", states[pairs$to]), pairs, designs,
                           list(baselines = qconstraint, coefficients = constraint), pci, covinits, isTRUE(fixedpars))
  fit <- fit_table(model, table, layout, settings, call, flags(max_iter = if (isTRUE(fixedpars)) 0))
  fit[c("matrices", "means", "centres", "minus2loglik", "cl")] <-
    list(c(designs, list(error_design)), means, centres, -2 * fit$summary$loglik, cl)
  structure(fit, class = c("hazfit_msm", "hazfit"))
}
# nolint end

# idm() and shr(): the calls of package SmoothHazard.
# nolint start: object_name_linter.

uses_splines <- function(method) {
  chosen <- pmatch(tolower(method), c("weibull", "splines"))
  if (length(chosen) != 1 || is.na(chosen)) refuse("`method` is \"Weib\" or \"Splines\". hazfit() has other families.")
  chosen == 2
}

# TRUE is 0.95, and FALSE or NULL is no interval.
interval_level <- function(conf.int) if (isTRUE(conf.int)) 0.95 else if (!isFALSE(conf.int)) conf.int

place_knots <- function(knots, count, times) {
  if (is.numeric(knots)) {
    return(knots)
  }
  shares <- seq(0, 1, length.out = count)
  switch(c("equidistant", "quantiles", "other")[pmatch(knots, c("equidistant", "quantiles"), 3)],
    equidistant = (1 - shares) * min(times) + shares * max(times),
    quantiles = unname(stats::quantile(unique(times), shares)),
    refuse("`knots` is \"equidistant\", \"quantiles\" or the knots themselves, not \"", knots, "\".")
  )
}

# Keeps the rows of `subset` that `na.action` keeps, with their names.
complete_table <- function(table, data, subset, na.action) {
  row.names(table) <- attr(data, "row.names")
  if (!is.null(subset)) table <- table[if (is.logical(subset)) which(subset) else subset, , drop = FALSE]
  kept <- apply_na_action(na.action, table)
  if (nrow(kept) < nrow(table)) message(nrow(table) - nrow(kept), " rows were left out for a missing value.")
  kept
}

# Fits without covariates, which is where cross-validation chooses kappa, and then with them. `knots` has a vector for
# each transition, or is NULL for Weibull baselines.
fit_both <- function(designs, table, layout, knots, kappa, CV, maxiter, call) {
  model <- function(covariates, kappa) {
    Map(function(design, index) {
      transition(sum_formula(if (covariates) matrix_column_names(design)),
                 baseline = if (!is.null(knots)) list(knots = knots[[index]], kappa = kappa[[index]]))
    }, designs, seq_along(designs))
  }
  settings <- list(reference = "zero", baseline = list(family = if (is.null(knots)) "weibull" else "spline"))
  fit <- function(model) fit_table(model, table, layout, settings, call, flags(max_iter = maxiter))
  if (!is.null(knots) && length(kappa) != length(designs)) refuse("`kappa` needs one value for each transition.")
  adjusted <- any(lengths(lapply(designs, `[[`, "names")) > 0)
  # What is wrong with the data is said once, by the fit that the user asked for.
  without <- withCallingHandlers(
    fit(model(FALSE, if (CV) rep("auto", length(designs)) else kappa)),
    hazfit_warning = function(warning) {
      if (adjusted && !inherits(warning, "hazfit_convergence_warning")) invokeRestart("muffleWarning")
    }
  )
  if (!is.null(knots)) kappa <- without$summary$baselines$kappa
  full <- if (adjusted) fit(model(TRUE, kappa)) else without
  full$matrices <- designs
  with_estimates(full, without, CV)
}

# The components that idm() and shr() have in common.
with_estimates <- function(fit, without, CV) {
  terms <- unlist(lapply(fit$matrices, `[[`, "names"), use.names = FALSE)
  table <- coefficient_table(fit)
  baselines <- fit$summary$baselines
  splines <- baselines$family[1] == "spline"
  components <- list(
    coef = stats::setNames(table$estimate, terms), se = stats::setNames(table$std.error, terms),
    HR = stats::setNames(exp(table$estimate), terms), RR = stats::setNames(exp(table$estimate), terms),
    loglik = c(without$summary$penalized_loglik, fit$summary$penalized_loglik),
    converged = 2L - c(without$summary$converged, fit$summary$converged), niter = fit$summary$iterations,
    N = fit$summary$subjects, NC = lengths(lapply(fit$matrices, `[[`, "names"), use.names = FALSE),
    method = if (splines) "splines" else "weib",
    mintime = fit$summary$model$time_range[1], maxtime = fit$summary$model$time_range[2]
  )
  fit[names(components)] <- components
  if (splines) {
    fit[c("kappa", "CV", "CVcrit", "DoF")] <- list(baselines$kappa, as.logical(CV), without$summary$lcv,
                                                   without$summary$edf)
  } else {
    fit$modelPar <- unlist(baselines$parameters)
  }
  fit
}

# SmoothHazard repeats each end knot four times, and reports the roots of the spline's coefficients.
with_splines <- function(fit, suffixes) {
  baselines <- fit$summary$baselines
  for (index in which(baselines$family == "spline")) {
    knots <- baselines$knots[[index]]
    fit[paste0(c("knots", "nknots", "theta"), suffixes[index])] <- list(
      c(rep(min(knots), 3), knots, rep(max(knots), 3)), length(knots), sqrt(baselines$parameters[[index]])
    )
  }
  fit
}

# Baseline curves on a grid of times, with SmoothHazard's intervals: drawn for Weibull, Bayesian for splines.
baseline_curves <- function(fit, what, level) {
  times <- seq(fit$mintime, fit$maxtime, length.out = 100)[-1]
  bands <- !is.null(level) && fit$summary$converged
  bayesian <- bands && fit$method == "splines" && identical(what, "intensity")
  suppressMessages(predict.hazfit(fit, from = fit$mintime, to = times, what = what, level = level,
                                  draws = if (!bands || bayesian) 0, bands = if (bayesian) "bayesian"))
}

with_curve <- function(fit, names, rows) {
  fit[c("time", names)] <- rows[c("to", "estimate", "lower", "upper")]
  fit
}

idm_transitions <- c("01" = "healthy -> ill", "02" = "healthy -> dead", "12" = "ill -> dead")

idm_knots <- function(knots, counts, times) {
  if (!is.list(knots)) knots <- list(knots)
  knots <- knots[list(c(1, 1, 1), c(1, 2, 1), 1:3)[[min(length(knots), 3)]]]
  Map(place_knots, knots, rep_len(counts, 3), list(times))
}

idm <- function(formula01, formula02, formula12, data, maxiter = 200, eps = c(5, 5, 3), n.knots = c(7, 7, 7),
                knots = "equidistant", CV = FALSE, kappa = c(1e6, 5e5, 2e4), method = "Weib", conf.int = 0.95,
                print.iter = FALSE, subset = NULL, na.action = stats::na.fail) {
  call <- match.call()
  if (missing(formula02)) refuse("idm() needs `formula02`, with the time of death. For one event, use shr().")
  if (missing(formula12)) formula12 <- formula02
  check_tolerances(eps)
  illness <- with_right_end(read_response(formula01, data, "formula01"))
  death <- read_response(formula02, data, "formula02")
  if (!identical(death$left, death$right)) refuse("idm() needs exact times of death. Use hazfit() with events().")
  designs <- lapply(list(formula01, formula02, formula12), function(side) learn_matrix(right_side(side), data))
  names(designs) <- idm_transitions
  table <- data.frame(.ill = illness$status, .left = illness$left, .right = illness$right, .dead = death$status,
                      .exit = death$left)
  table$.entry <- death$entry %||% illness$entry
  table <- complete_table(cbind(table, matrix_columns(designs, data)), data,
                          eval(call$subset, data, parent.frame()), na.action)
  times <- unlist(table[intersect(c(".entry", ".left", ".right", ".exit"), names(table))], use.names = FALSE)
  knots <- if (uses_splines(method)) idm_knots(knots, n.knots, times[is.finite(times)])
  if (is.null(table$.entry)) {
    # The splines are 0 before their first knot, so that is where follow-up starts; no event may fall on it.
    table$.entry <- if (is.null(knots)) 0 else max(vapply(knots, min, 0))
    if (!is.null(knots) && any(table$.right[table$.ill] <= table$.entry[1], table$.exit <= table$.entry[1])) {
      table$.entry <- table$.entry - 1e-10 * diff(range(knots[[1]]))
      knots <- lapply(knots, function(vector) c(min(vector[1], table$.entry[1]), vector[-1]))
    }
  }
  layout <- events(ill = event(".ill", after = ".left", by = ".right"), dead = event(".dead", at = ".exit"),
                   entry = ".entry")
  fit <- with_splines(fit_both(designs, table, layout, knots, kappa, CV, maxiter, call), names(idm_transitions))
  fit[c("events1", "events2", "na.action")] <- list(sum(table$.ill), sum(table$.dead), attr(table, "na.action"))
  fit[paste0("Xnames", names(idm_transitions))] <- lapply(designs, `[[`, "names")
  curves <- baseline_curves(fit, "intensity", interval_level(conf.int))
  for (code in names(idm_transitions)) {
    fit <- with_curve(fit, paste0(c("intensity", "lowerIntensity", "upperIntensity"), code),
                      curves[curves$target == idm_transitions[[code]], ])
  }
  structure(fit, class = c("hazfit_idm", "hazfit"))
}

shr <- function(formula, data, eps = c(5, 5, 3), n.knots = 7, knots = "equidistant", CV = FALSE, kappa = 10000,
                conf.int = 0.95, maxiter = 200, method = "Weib", print.iter = FALSE, na.action = stats::na.omit) {
  check_tolerances(eps)
  response <- with_right_end(read_response(formula, data, "formula"))
  designs <- list("free -> event" = learn_matrix(right_side(formula), data))
  table <- data.frame(.event = response$status, .left = response$left, .right = response$right,
                      .entry = response$entry %||% 0)
  table <- complete_table(cbind(table, matrix_columns(designs, data)), data, NULL, na.action)
  times <- c(0, table$.entry, table$.left, table$.right)
  if (is.list(knots)) knots <- knots[[1]]
  knots <- if (uses_splines(method)) list(place_knots(knots, n.knots, times[is.finite(times)]))
  layout <- events(event = event(".event", after = ".left", by = ".right"), entry = ".entry")
  fit <- with_splines(fit_both(designs, table, layout, knots, kappa, CV, maxiter, match.call()), "")
  fit[c("nevents", "na.action")] <- list(sum(table$.event), attr(table, "na.action"))
  level <- interval_level(conf.int)
  fit <- with_curve(fit, c("hazard", "lowerHazard", "upperHazard"), baseline_curves(fit, "intensity", level))
  survival <- baseline_curves(fit, "probability", level)
  fit <- with_curve(fit, c("surv", "lowerSurv", "upperSurv"), survival[survival$target == "free", ])
  structure(fit, class = c("hazfit_shr", "hazfit"))
}

check_tolerances <- function(eps) {
  if (!identical(as.double(eps), c(5, 5, 3))) {
    message("`eps` is not used: hazfit has exact derivatives, and always converges to its own strict tolerance.")
  }
}
# nolint end

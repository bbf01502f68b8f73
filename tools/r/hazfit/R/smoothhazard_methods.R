# Printing and plotting what idm() and shr() return.
# nolint start: object_name_linter.

coef.hazfit_idm <- function(object, ...) object$coef

print_coefficients <- function(x, level, digits) {
  table <- tidy.hazfit(x, conf.int = TRUE, conf.level = level, exponentiate = TRUE)
  for (name in unique(table$transition)) {
    rows <- table$transition == name
    cat("\n", name, "\n", sep = "")
    print(data.frame(
      coef = x$coef[rows], SE = x$se[rows], HR = table$estimate[rows], lower = table$conf.low[rows],
      upper = table$conf.high[rows], p = format.pval(table$p.value[rows], digits = digits, eps = 1e-4),
      row.names = names(x$coef)[rows]
    ), digits = digits)
  }
}

print_smoothhazard <- function(x, counts, level, digits) {
  print_call(x$call)
  print_trouble(x)
  splines <- x$method == "splines"
  writeLines(c(paste0(format(c("Subjects", names(counts))), " ", format(c(x$N, counts))), ""))
  cat(sprintf("%s: %.3f without covariates, %.3f with them\n\n",
              if (splines) "Penalized log-likelihood" else "Log-likelihood", x$loglik[1], x$loglik[2]))
  baselines <- x$summary$baselines
  if (splines) {
    cat("M-spline baselines\n")
    print(data.frame(knots = lengths(baselines$knots), kappa = x$kappa, row.names = baselines$transition))
  } else {
    cat("Weibull baselines, S(t) = exp(-(rate * t)^shape)\n")
    print(matrix(x$modelPar, ncol = 2, byrow = TRUE, dimnames = list(baselines$transition, c("shape", "rate"))))
  }
  print_coefficients(x, level, digits)
  invisible(x)
}

print.hazfit_idm <- function(x, conf.int = 0.95, digits = 4, ...) {
  print_smoothhazard(x, c("Seen ill" = x$events1, "Dead" = x$events2), conf.int, digits)
}

print.hazfit_shr <- function(x, conf.int = 0.95, digits = 4, ...) {
  print_smoothhazard(x, c("Events" = x$nevents), conf.int, digits)
}

stored_curve <- function(x, names, bands) {
  data.frame(time = x$time, estimate = x[[names[1]]], lower = if (bands) x[[names[2]]] else NA,
             upper = if (bands) x[[names[3]]] else NA)
}

# The arguments that are named like axis1.at, without that prefix.
prefixed <- function(settings, prefix) {
  chosen <- settings[startsWith(names(settings) %||% character(), prefix)]
  stats::setNames(chosen, substring(names(chosen), nchar(prefix) + 1))
}

draw_smoothhazard_frame <- function(curves, axes, settings) {
  plain <- settings[!grepl("^(axis[12]|legend)\\.", names(settings))]
  if (!is.null(plain$xlim)) {
    curves <- lapply(curves, function(curve) curve[curve$time >= min(plain$xlim) & curve$time <= max(plain$xlim), ])
  }
  draw_frame(curves, c(plain, axes = FALSE))
  if (axes) for (side in 1:2) do.call(graphics::axis, c(side, prefixed(settings, paste0("axis", side, "."))))
}

plot.hazfit_idm <- function(x, conf.int = FALSE, citype = c("shadow", "bars"), add = FALSE, axes = TRUE, col = NULL,
                            lwd = 2, lty = 1, xlab = "Time", ylab = "Transition intensity", legend = TRUE,
                            transition = c("01", "02", "12"), ...) {
  transition <- match.arg(transition, several.ok = TRUE)
  curves <- lapply(transition, function(code) {
    stored_curve(x, paste0(c("intensity", "lowerIntensity", "upperIntensity"), code), !isFALSE(conf.int))
  })
  col <- rep_len(col %||% curve_colours(3), length(curves))
  if (!add) draw_smoothhazard_frame(curves, axes, list(xlab = xlab, ylab = ylab, ...))
  Map(draw_curve, curves, col, lwd, lty, match.arg(citype) == "bars")
  if (legend && !add) {
    defaults <- list(x = "topleft", legend = idm_transitions[transition], col = col, lwd = lwd, lty = lty, bty = "n")
    do.call(graphics::legend, utils::modifyList(defaults, prefixed(list(...), "legend.")))
  }
  invisible(stats::setNames(curves, transition))
}

plot.hazfit_shr <- function(x, type = c("shr", "hazard"), add = FALSE, col = curve_colours(1), lty = 1, lwd = 2,
                            xlab = "Time", ylab = NULL, confint = TRUE, axes = TRUE, ...) {
  hazard <- match.arg(type) == "hazard"
  if (!is.null(list(...)$newdata)) refuse("This draws the baseline. For covariates, use predict() with `newdata`.")
  names <- if (hazard) c("hazard", "lowerHazard", "upperHazard") else c("surv", "lowerSurv", "upperSurv")
  curve <- stored_curve(x, names, confint)
  settings <- list(xlab = xlab, ylab = ylab %||% if (hazard) "Hazard" else "Survival", ...)
  if (!add) draw_smoothhazard_frame(list(curve), axes, settings)
  draw_curve(curve, col, lwd, lty)
  invisible(curve)
}
# nolint end

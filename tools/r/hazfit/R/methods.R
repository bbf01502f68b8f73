# Estimates and tests, through the generics of stats and of package generics.

# One row for each log hazard ratio. The B-spline coefficients of smooth and varying terms are among them.
coefficient_table <- function(fit) {
  rows <- fit$summary$coefficients
  numbers <- function(name) as.double(rows[[name]])
  table <- data.frame(
    term = paste0(rows$transition, ": ", rows$term, recycle0 = TRUE), transition = as.character(rows$transition),
    covariate = as.character(rows$term), estimate = numbers("estimate"), std.error = numbers("se"),
    statistic = numbers("estimate") / numbers("se"), p.value = numbers("p")
  )
  table$estimate[rows$status == "no_events"] <- NA
  table
}

coef.hazfit <- function(object, ...) {
  table <- coefficient_table(object)
  stats::setNames(table$estimate, table$term)
}

vcov.hazfit <- function(object, ...) {
  names <- coefficient_table(object)$term
  values <- object$summary$covariance %||%
    with_result(object, function(result, folder) read_summary(result, folder, "--covariance")$covariance)
  matrix(as.double(unlist(values)), length(names), length(names), dimnames = list(names, names))
}

confint.hazfit <- function(object, parm, level = 0.95, ...) {
  table <- coefficient_table(object)
  tails <- c(1 - level, 1 + level) / 2
  limits <- table$estimate + outer(table$std.error, stats::qnorm(tails))
  dimnames(limits) <- list(names(stats::coef(object)), paste(format(100 * tails, trim = TRUE, digits = 3), "%"))
  if (missing(parm)) limits else limits[parm, , drop = FALSE]
}

logLik.hazfit <- function(object, ...) {
  structure(object$summary$loglik %||% NA_real_,
            df = object$summary$edf %||% NA_real_, nobs = stats::nobs(object), class = "logLik")
}

nobs.hazfit <- function(object, ...) object$summary$subjects

tidy.hazfit <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, # nolint: object_name_linter.
                        ...) {
  table <- coefficient_table(x)
  if (conf.int) table[c("conf.low", "conf.high")] <- unname(as.data.frame(stats::confint(x, level = conf.level)))
  scaled <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
  if (exponentiate) table[scaled] <- exp(table[scaled])
  table
}

glance.hazfit <- function(x, ...) {
  loglik <- stats::logLik(x)
  data.frame(
    nobs = stats::nobs(x), dropped = x$summary$dropped, logLik = as.double(loglik), edf = attr(loglik, "df"),
    AIC = stats::AIC(loglik), BIC = stats::BIC(loglik), df.residual = stats::nobs(x) - attr(loglik, "df"),
    converged = x$summary$converged
  )
}

print_call <- function(call) if (!is.null(call)) cat("Call:\n", paste0(deparse(call), "\n"), "\n", sep = "")

print_trouble <- function(fit) {
  if (!fit$summary$converged) writeLines(strwrap(paste("The fit did not converge.", fit$summary$trouble)))
}

print_frailty <- function(frailty, digits) {
  if (is.null(frailty)) {
    return(invisible())
  }
  shown <- function(value) format(value %||% Inf, digits = digits)
  interval <- paste0("95% interval ", shown(frailty$lower), " to ", shown(frailty$upper))
  if (is.null(frailty$lower)) interval <- "not estimated"
  cat("Frailty: standard deviation ", shown(frailty$sd), " (", interval, ")\n\n", sep = "")
}

print.hazfit <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_call(x$call)
  print_trouble(x)
  rows <- x$summary$coefficients
  if (NROW(rows) > 0) {
    curves <- is.na(rows$hazard_ratio) & rows$status != "no_events"
    shown <- data.frame(
      transition = rows$transition, term = rows$term, coef = stats::coef(x), se = as.double(rows$se),
      "hazard ratio" = as.double(rows$hazard_ratio), "lower 95%" = as.double(rows$lower),
      "upper 95%" = as.double(rows$upper), p = format.pval(as.double(rows$p), digits = 2, eps = 1e-4),
      check.names = FALSE
    )
    if (!all(curves)) print(shown[!curves, ], digits = digits, row.names = FALSE)
    if (any(curves)) cat("summary() tests the smooth and varying terms, and write_report() draws them.\n")
    cat("\n")
  }
  print_misclassification(x, digits)
  print_frailty(x$summary$frailty, digits)
  print_random_sd(x, digits)
  scores <- glance.hazfit(x)
  cat(sprintf("%s subjects%s; log-likelihood %.2f on %s effective degrees of freedom\n",
              format(scores$nobs, big.mark = ","),
              if (scores$dropped > 0) paste0(" (", format(scores$dropped, big.mark = ","), " left out)") else "",
              scores$logLik, format(scores$edf, digits = digits)))
  invisible(x)
}

summary.hazfit <- function(object, ...) {
  text <- with_result(object, function(result, folder) read_output(run_program(c("summary", result), folder)))
  structure(c(object$summary, list(call = object$call, text = text)), class = "summary.hazfit")
}

print.summary.hazfit <- function(x, ...) {
  print_call(x$call)
  writeLines(x$text)
  invisible(x)
}

# In `model`, ~ . + x changes every transition, and list("a -> b" = ~ . + x) those that it names.
updated_model <- function(old, changes) {
  if (is.character(old)) refuse("This fit came from a model file. Edit that file, or give a whole new `model`.")
  old <- as_transitions(old)
  if (inherits(changes, "formula")) changes <- lapply(old, function(item) changes)
  changes <- as_transitions(changes)
  for (name in names(changes)) {
    new <- changes[[name]]
    if (!is.null(old[[name]])) {
      new$formula <- stats::update(old[[name]]$formula, new$formula)
      new$keys <- utils::modifyList(old[[name]]$keys, without_nulls(new$keys))
    }
    old[[name]] <- new
  }
  as.call(c(quote(list), lapply(old, function(item) {
    keys <- without_nulls(item$keys)
    formula <- call("~", item$formula[[2]])
    if (length(keys) == 0) formula else as.call(c(quote(hazfit::transition), formula, keys))
  })))
}

update.hazfit <- function(object, model, ..., evaluate = TRUE) {
  call <- object$call
  if (is.null(call)) refuse("This fit was read from a file, and has no call to update. write_model() gives its model.")
  if (!missing(model)) {
    if (is.null(call$model)) refuse("Name the argument to change, as in update(fit, formula01 = ...).")
    call$model <- if (is.character(model)) model else updated_model(eval(call$model, parent.frame()), model)
  }
  changes <- match.call(expand.dots = FALSE)$...
  call <- as.call(c(as.list(call)[!names(call) %in% names(changes)], without_nulls(as.list(changes))))
  if (evaluate) eval(call, parent.frame()) else call
}

# A transition's formula as the keys of that transition in a model file.

model_terms <- c("smooth", "varying", "calendar", "after", "strata", "random")
foreign_terms <- c(
  cluster = "the argument `cluster`", tt = "varying()", pspline = "smooth()", s = "smooth()", ridge = "fewer terms",
  frailty = "random(group), or the argument `frailty` for an effect of each subject"
)

transition <- function(formula = ~1, baseline = NULL, ...) {
  if (!inherits(formula, "formula")) refuse("A transition takes a formula, such as ~ age + sex.")
  if (length(formula) == 3) {
    refuse("A transition's formula has no left side, as in ~ age + sex. The times and events go in `layout`.")
  }
  if (is.character(baseline)) baseline <- list(family = baseline)
  keys <- lapply(list(...), function(key) if (is.null(names(key))) key else as.list(key))
  structure(list(formula = formula, keys = c(list(baseline = baseline), keys)), class = "hazfit_transition")
}

function_name <- function(expression) if (is.call(expression)) sub("^[a-z]+::", "", deparse1(expression[[1]])) else ""

quoted <- function(names) ifelse(grepl("^[[:alnum:]_.]+$", names), names, paste0("`", names, "`"))

# The ways in which a variable enters a term: one for each of its columns.
term_parts <- function(variable) {
  if (variable$kind == "factor") paste0("factor(", quoted(variable$names), ")") else quoted(variable$names)
}

single_column <- function(call, use, collector, environment) {
  if (length(call) < 2) refuse(deparse1(call), " needs a variable.")
  variable <- collector$add(call[[2]], use, environment)
  if (length(variable$names) != 1) refuse(deparse1(call), " takes one column, not a matrix.")
  variable
}

# smooth(x, knots = 6) is {smooth: x, knots: 6}.
model_term <- function(call, collector, environment) {
  kind <- function_name(call)
  variable <- single_column(call, if (kind %in% c("calendar", "after")) "dated" else "levels", collector, environment)
  settings <- lapply(as.list(call)[-(1:2)], eval, environment)
  if (length(settings) > 0 && (is.null(names(settings)) || !all(nzchar(names(settings))))) {
    refuse(deparse1(call), " takes one variable, and then named settings such as knots = 6.")
  }
  if (kind == "random" && length(settings) > 0) refuse(deparse1(call), " takes one variable and no settings.")
  part <- term_parts(variable)
  if (length(settings) == 0) paste0(kind, "(", part, ")") else c(stats::setNames(list(part), kind), settings)
}

# `coding` is a column of the "factors" matrix of terms(): 1 for contrasts, 2 for all levels, 0 for absent.
interaction_terms <- function(expressions, coding, collector, environment) {
  parts <- Map(function(expression, code) {
    if (!function_name(expression) %in% model_terms) {
      return(term_parts(collector$add(expression, if (code == 1) "covariate" else "levels", environment)))
    }
    if (function_name(expression) != "after") {
      refuse(deparse1(expression), " cannot be part of an interaction. Make the product a variable of its own.")
    }
    model_term(expression, collector, environment)
  }, expressions[coding > 0], coding[coding > 0])
  as.list(do.call(paste, c(expand.grid(parts, stringsAsFactors = FALSE), sep = ":")))
}

strata_column <- function(calls, collector, environment) {
  by <- unlist(lapply(calls, function(call) as.list(call)[-1]))
  expression <- if (length(by) == 1) by[[1]] else as.call(c(quote(interaction), by))
  collector$add(expression, "levels", environment)$names
}

transition_keys <- function(transition, collector) {
  environment <- environment(transition$formula)
  if ("." %in% all.vars(transition$formula)) refuse("A formula cannot hold `.`, since the data also hold the times.")
  terms <- stats::terms(transition$formula)
  attr(terms, "intercept") <- 1L
  expressions <- as.list(attr(terms, "variables"))[-1]
  functions <- vapply(expressions, function_name, "")
  for (name in intersect(functions, names(foreign_terms))) {
    refuse(name, "() is not supported in a formula. Use ", foreign_terms[[name]], ".")
  }
  if ("|" %in% functions) refuse("(1 | group) is not supported in a formula. Use random(group).")
  keys <- transition$keys
  covariates <- list()
  strata <- list()
  for (label in attr(terms, "term.labels")) {
    coding <- attr(terms, "factors")[, label]
    alone <- if (sum(coding > 0) == 1) expressions[[which(coding > 0)]]
    if (function_name(alone) == "strata") {
      strata <- c(strata, alone)
    } else if (function_name(alone) %in% model_terms) {
      covariates <- c(covariates, list(model_term(alone, collector, environment)))
    } else {
      covariates <- c(covariates, interaction_terms(expressions, coding, collector, environment))
    }
  }
  if (length(strata) > 0) keys$baseline$strata <- strata_column(strata, collector, environment)
  for (offset in expressions[attr(terms, "offset")]) {
    name <- single_column(offset, "covariate", collector, environment)$names
    covariates <- c(covariates, quoted(name))
    keys$fixed[[name]] <- 1
  }
  keys <- without_nulls(c(list(covariates = if (length(covariates) > 0) covariates), keys))
  if (length(keys) > 0) keys else stats::setNames(list(), character())
}

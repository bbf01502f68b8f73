# A variable is an R expression that becomes one or more columns of the cohort file. It is learned once from the data
# of a fit (levels, contrasts, the knots of ns()), and can then be applied to other data. It holds no rows of data.
#
#   kind "exported"  as a file would hold it: times, statuses, identifiers, weights
#        "number"    a numeric vector or matrix
#        "factor"    one column of labelled codes
#        "contrast"  the columns of a factor's contrast matrix, for an ordered factor or one with contrasts of its own

label_of <- function(expression) {
  label <- if (is.call(expression)) deparse1(expression) else as.character(expression)
  chartr("`", "'", label)
}

# The expression's environment, cut down to the objects that it uses and that are not data.
portable_environment <- function(expression, environment, inputs) {
  top <- topenv(environment)
  used <- setdiff(all.names(expression), inputs)
  local <- Filter(function(name) !identical(get0(name, environment), get0(name, top)), used)
  list2env(mget(local, environment, inherits = TRUE), parent = top)
}

evaluate <- function(expression, data, environment) {
  # A column named like the whole expression is its value, as in a simulated cohort.
  if (is.character(expression) || label_of(expression) %in% setdiff(names(data), all.vars(expression))) {
    expression <- as.name(label_of(expression))
  }
  value <- tryCatch(eval(expression, data, environment), error = function(error) {
    refuse("`", label_of(expression), "` could not be computed from the data: ", conditionMessage(error))
  })
  if (is.null(value) || !(is.atomic(value) || is_date(value))) {
    refuse("`", label_of(expression), "` is not a column of the data, nor a vector.")
  }
  if (is.data.frame(data) && NROW(value) != nrow(data)) {
    refuse("`", label_of(expression), "` has ", NROW(value), " values, and the data have ", nrow(data), " rows.")
  }
  value
}

is_categorical <- function(value) is.factor(value) || is.character(unlabelled(value)) || is.logical(value)

as_factor <- function(value) {
  if (is.logical(value)) {
    return(structure(as.integer(value) + 1L, levels = c("FALSE", "TRUE"), class = "factor"))
  }
  if (is.factor(value)) value else factor(unlabelled(value))
}

has_own_contrasts <- function(value) {
  default <- getOption("contrasts")[[1 + is.ordered(value)]]
  !is.null(attr(value, "contrasts")) || !identical(default, "contr.treatment")
}

# factor(x) and as.factor(x) are the model file's factor(x), so their column keeps the name x.
column_label <- function(expression) {
  plain <- is.call(expression) && length(expression) == 2 && is.name(expression[[2]]) &&
    deparse1(expression[[1]]) %in% c("factor", "as.factor")
  label_of(if (plain) expression[[2]] else expression)
}

matrix_names <- function(label, value) {
  if (NCOL(value) == 1) label else paste0(label, colnames(value) %||% seq_len(ncol(value)))
}

# `use` is "exported", "dated" (a covariate that may be a date), "covariate" (a factor has its contrasts) or "levels"
# (a factor has none).
learn_variable <- function(expression, use, value, data, environment) {
  if (is.character(expression)) expression <- as.name(expression)
  label <- label_of(expression)
  variable <- if (use %in% c("exported", "dated")) {
    list(kind = "exported", names = label)
  } else if (is_date(value)) {
    list(kind = "number", names = paste0("as.numeric(", label, ")"))
  } else if (!is_categorical(value)) {
    list(kind = "number", names = matrix_names(label, value))
  } else if (use == "covariate" && has_own_contrasts(as_factor(value))) {
    coding <- stats::contrasts(as_factor(value))
    list(kind = "contrast", names = paste0(label, colnames(coding) %||% seq_len(ncol(coding))),
         levels = levels(as_factor(value)), coding = coding)
  } else {
    list(kind = "factor", names = column_label(expression), levels = levels(as_factor(value)))
  }
  is_input <- function(name) name %in% names(data) || NROW(get0(name, environment)) == NROW(value)
  variable$label <- label
  variable$inputs <- Filter(is_input, all.vars(expression))
  variable$expression <- stats::makepredictcall(value, expression)
  variable$environment <- portable_environment(variable$expression, environment, variable$inputs)
  variable
}

with_levels <- function(variable, value) {
  if (is.factor(value) && identical(levels(value), variable$levels)) {
    return(value)
  }
  value <- as_factor(value)
  codes <- match(levels(value), variable$levels)
  unknown <- levels(value)[is.na(codes) & tabulate(value, nlevels(value)) > 0]
  if (length(unknown) > 0) {
    refuse("`", variable$label, "` has the level '", unknown[1], "', which the fit does not know. Its levels are ",
           listing(utils::head(variable$levels, 20)), ".")
  }
  structure(codes[unclass(value)], levels = variable$levels, class = "factor")
}

variable_columns <- function(variable, value) {
  if (variable$kind == "number" && is_categorical(value) && !all(is.na(value))) {
    refuse("`", variable$label, "` was a number in the fit, and is not one here.")
  }
  if (variable$kind == "contrast") value <- variable$coding[unclass(with_levels(variable, value)), , drop = FALSE]
  columns <- switch(variable$kind,
    exported = list(exported_column(value)),
    factor = list(factor_column(with_levels(variable, value))),
    if (is.matrix(value)) lapply(asplit(unclass(value), 2), number_column) else list(number_column(value))
  )
  stats::setNames(columns, variable$names)
}

apply_variables <- function(variables, data) {
  columns <- lapply(unname(variables), function(variable) {
    variable_columns(variable, evaluate(variable$expression, data, variable$environment))
  })
  columns <- unlist(columns, recursive = FALSE)
  columns[!duplicated(names(columns))]
}

# Collects the variables of a model and their columns. add() returns the variable for an expression.
variable_collector <- function(data) {
  variables <- list()
  columns <- list()
  add <- function(expression, use, environment) {
    key <- paste(use, label_of(expression))
    if (is.null(variables[[key]])) {
      value <- evaluate(expression, data, environment)
      variable <- learn_variable(expression, use, value, data, environment)
      new <- variable_columns(variable, value)
      # One name may stand for two things, as x does in x and factor(x).
      clash <- vapply(names(new), function(name) {
        name %in% names(columns) && !identical(without_nulls(columns[[name]]), without_nulls(new[[name]]))
      }, NA)
      if (any(clash)) {
        variable$names <- names(new) <- utils::tail(make.unique(c(names(columns), names(new))), length(new))
      }
      variable$covariate <- use != "exported"
      variables[[key]] <<- variable
      columns[names(new)] <<- new
    }
    variables[[key]]
  }
  list(add = add, variables = function() variables, columns = function() columns)
}

# In place of a collector when the data are files, whose columns can only be named.
name_collector <- function() {
  add <- function(expression, use, environment) {
    name <- column_label(expression)
    if (is.call(expression) && name == label_of(expression)) {
      refuse("`", name, "` cannot be computed, since `data` names files. Read them into a data frame, or add it to ",
             "them as a column.")
    }
    list(kind = if (is.call(expression)) "factor" else "number", names = name)
  }
  list(add = add, variables = function() NULL, columns = function() NULL)
}

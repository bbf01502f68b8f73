# idm(), shr() and msm() name and order their coefficients as model.matrix() does, so they fit its columns.

# What is needed to compute a formula's model matrix again, without the data.
learn_matrix <- function(formula, data) {
  frame <- stats::model.frame(formula, data, na.action = stats::na.pass, drop.unused.levels = TRUE)
  terms <- stats::terms(frame)
  if (!is.null(attr(terms, "offset"))) refuse("offset() is not supported here. Use hazfit(), which takes it.")
  attr(terms, "intercept") <- 1L
  matrix <- stats::model.matrix(terms, frame)
  environment(terms) <- portable_environment(attr(terms, "predvars"), environment(formula), names(data))
  list(terms = terms, levels = stats::.getXlevels(terms, frame), contrasts = attr(matrix, "contrasts"),
       names = colnames(matrix)[-1])
}

apply_matrix <- function(design, data) {
  absent <- Filter(function(name) !name %in% names(data) && !exists(name, environment(design$terms)),
                   all.vars(design$terms))
  if (length(absent) > 0) refuse("The covariates ", listing(absent), " are needed too.")
  frame <- stats::model.frame(design$terms, data, na.action = stats::na.pass, xlev = design$levels)
  stats::model.matrix(design$terms, frame, contrasts.arg = design$contrasts)[, -1, drop = FALSE]
}

# The distinct columns of several model matrices, as a data frame.
matrix_columns <- function(designs, data) {
  columns <- do.call(cbind, lapply(unique(designs), apply_matrix, data))
  columns <- columns[, !duplicated(colnames(columns)), drop = FALSE]
  dimnames(columns) <- list(NULL, chartr("`", "'", colnames(columns)))
  as.data.frame(columns)
}

matrix_column_names <- function(design) chartr("`", "'", design$names)

sum_formula <- function(names) {
  sum <- Reduce(function(left, right) call("+", left, right), lapply(names, as.name), 1)
  stats::as.formula(call("~", sum), baseenv())
}

right_side <- function(formula) if (length(formula) == 3) formula[-2] else formula

# Fits a table that idm(), shr() or msm() has prepared, whose row names are those of the user's data.
fit_table <- function(model, table, layout, settings, call, arguments = character()) {
  study <- formula_study(model, table, layout, settings, list(), baseenv(), stats::na.omit)
  fit_study(study, call, c(arguments, cores_flag(getOption("hazfit.cores", 1))))
}

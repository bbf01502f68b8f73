# The lasso and the elastic net.

# The candidates among the data frame's columns, or those of a matrix, as a named list of vectors.
candidate_vectors <- function(candidates, data) {
  if (is.character(candidates) && is.null(dim(candidates))) {
    patterns <- setdiff(candidates, names(data))
    matches <- lapply(utils::glob2rx(patterns), grep, names(data), value = TRUE)
    if (any(lengths(matches) == 0)) refuse("No column of the data matches '", patterns[lengths(matches) == 0][1], "'.")
    return(as.list(data[names(data) %in% c(candidates, unlist(matches))]))
  }
  names <- colnames(candidates)
  if (is.null(names) || anyDuplicated(names) || nrow(candidates) != nrow(data) || any(names %in% names(data))) {
    refuse("`candidates` names columns of the data, or is a matrix with as many rows and with new column names.")
  }
  as.list(as.data.frame(candidates))
}

# The study with the candidates' columns, and their names as `candidates`.
with_candidates <- function(study, candidates, data) {
  if (is.character(data)) {
    if (!is.character(candidates)) refuse("With files as `data`, `candidates` names their columns.")
    return(c(study, list(candidates = candidates)))
  }
  if (!is.data.frame(data)) refuse("`data` is a data frame, or the names of files.")
  vectors <- candidate_vectors(candidates, data)
  rows <- match(study$row_names, attr(data, "row.names"))
  added <- lapply(vectors[!names(vectors) %in% names(study$columns)], exported_column)
  study$columns <- c(study$columns, lapply(added, column_rows, rows))
  c(study, list(candidates = names(vectors)))
}

lambda_flag <- function(lambda, count) {
  if (!is.null(lambda) && (!is.numeric(lambda) || !length(lambda) %in% 1:2)) {
    refuse("`lambda` is one number, or the two ends of a range of `nlambda` values.")
  }
  flags(lambda = if (length(lambda) == 2) paste(exact_text(c(sort(lambda), count)), collapse = ":") else lambda)
}

hazfit_select <- function(model, data, layout = NULL, candidates, ..., on = NULL, alpha = 1, lambda = NULL,
                          nlambda = 50, folds = 10, seed = 1, baseline = "pspline", weights = NULL, cluster = NULL,
                          subset = NULL, na.action = getOption("na.action"), # nolint: object_name_linter.
                          where = NULL, drop_invalid = FALSE, cores = getOption("hazfit.cores", 1)) {
  call <- match.call()
  if (!missing(nlambda) && length(lambda) != 2) refuse("`nlambda` goes with a range, as in lambda = c(1e-4, 0.1).")
  arguments <- list(model = model, data = data, layout = layout, baseline = baseline, na.action = na.action,
                    others = list(...))
  study <- with_candidates(study_of(arguments, call, parent.frame()), candidates, data)
  options <- c(repeated_flag("candidates", study$candidates), repeated_flag("on", on), lambda_flag(lambda, nlambda),
               flags(alpha = alpha, folds = folds, seed = seed), fit_flags(where, drop_invalid, NULL),
               cores_flag(cores))
  in_private_folder(function(folder) {
    result <- file.path(folder, "path.h5")
    run_program(c("select", study_arguments(study, folder), flags(output = result), options), folder,
                rewording(folder, name_of(call$data, "data"), study$row_names))
    load_selection(result, folder)
  })
}

load_selection <- function(result, folder) {
  summary <- read_summary(result, folder)
  path <- summary$path[c("lambda", "selected", "loglik", "cv", "cv_se")]
  path[c("cv", "cv_se")] <- lapply(path[c("cv", "cv_se")], as.double)
  structure(list(path = path, lambda_best = summary$lambda_best, lambda_one_se = summary$lambda_one_se,
                 coefficients = summary$path$coefficients, result = readBin(result, "raw", file.size(result))),
            class = "hazfit_selection")
}

read_selection <- function(path) in_private_folder(function(folder) load_selection(path, folder))

# The standard output of a command on the selection's file.
selection_output <- function(selection, command, arguments = character()) {
  if (!inherits(selection, "hazfit_selection")) refuse("This takes a selection, as hazfit_select() returns it.")
  in_private_folder(function(folder) {
    result <- file.path(folder, "path.h5")
    writeBin(selection$result, result)
    read_output(run_program(c(command, result, arguments), folder, rewording(folder)))
  })
}

print.hazfit_selection <- function(x, ...) {
  writeLines(selection_output(x, "summary"))
  invisible(x)
}

selection_point <- function(selection, lambda) {
  lambdas <- selection$path$lambda
  if (identical(lambda, "best") || identical(lambda, "one-se")) {
    lambda <- selection[[paste0("lambda_", chartr("-", "_", lambda))]] %||% min(lambdas)
  }
  point <- if (is.numeric(lambda) && length(lambda) == 1) which.min(abs(lambdas - lambda))
  if (length(point) == 0 || abs(lambdas[point] - lambda) > 1e-3 * lambda) {
    refuse("`lambda` is \"best\", \"one-se\", or one of the path's values.")
  }
  point
}

tidy.hazfit_selection <- function(x, ...) {
  none <- data.frame(lambda = numeric(), transition = character(), term = character(), estimate = numeric(),
                     penalized = logical())
  at_lambda <- function(rows, lambda) if (NROW(rows) > 0) cbind(lambda = lambda, rows)
  do.call(rbind, c(list(none), Map(at_lambda, x$coefficients, x$path$lambda)))
}

coef.hazfit_selection <- function(object, lambda = "best", ...) {
  rows <- object$coefficients[[selection_point(object, lambda)]]
  stats::setNames(as.double(rows$estimate), paste0(rows$transition, ": ", rows$term, recycle0 = TRUE))
}

plot.hazfit_selection <- function(x, ...) {
  path <- x$path[!is.na(x$path$cv) & x$path$lambda > 0, ]
  if (nrow(path) == 0) refuse("There are no cross-validation scores to draw. write_report() draws the coefficients.")
  frame <- list(x = range(path$lambda), y = range(path$cv - path$cv_se, path$cv + path$cv_se), type = "n", log = "x",
                las = 1, bty = "l", xlab = "lambda", ylab = "Held-out -loglik a subject")
  do.call(graphics::plot, utils::modifyList(frame, list(...)))
  graphics::segments(path$lambda, path$cv - path$cv_se, path$lambda, path$cv + path$cv_se, col = "grey")
  graphics::points(path$lambda, path$cv, pch = 20, col = curve_colours(1))
  graphics::abline(v = c(x$lambda_best, x$lambda_one_se), lty = c(1, 2))
  graphics::axis(3, path$lambda, path$selected, tick = FALSE)
  invisible(x)
}

write_chosen_model <- function(selection, file, lambda = c("best", "one-se")) {
  text <- selection_output(selection, "summary", flags(chosen = match.arg(lambda)))
  writeLines(enc2utf8(text), file, useBytes = TRUE)
  warn(sub("^# WARNING: ", "", grep("^# WARNING: ", text, value = TRUE)[1]), class = "hazfit_selection_warning")
  invisible(file)
}

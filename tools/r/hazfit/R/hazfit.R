# Fitting, and the fit as an R object.

# The study of a call of hazfit(), whose frame is `arguments`.
study_of <- function(arguments, call, environment) {
  data <- arguments$data
  row_arguments <- without_nulls(list(weights = call$weights, cluster = call$cluster, subset = call$subset))
  if (is.character(data) && !is.null(call$subset)) {
    refuse("`subset` needs a data frame. With files, use where = c(COLUMN = \"VALUE\").")
  }
  if (!is.null(data) && !is.character(data) && !is.data.frame(data)) {
    refuse("`data` is a data frame, or the names of files.")
  }
  if (!is.character(arguments$model)) {
    if (inherits(arguments$layout, "hazfit_layout")) {
      arguments$layout$keys$clock_starts <- arguments$others$clock_starts
      arguments$others$clock_starts <- NULL
    }
    return(formula_study(arguments$model, data, arguments$layout, model_settings(arguments), row_arguments,
                         environment, arguments$na.action))
  }
  given <- c(intersect(names(call), c("layout", "weights", "cluster", "baseline")), names(arguments$others))
  if (length(given) > 0) refuse("`", given[1], "` cannot go with a model file. Say it in that file.")
  file_study(arguments$model, data, call$subset, environment)
}

model_settings <- function(arguments) {
  others <- arguments$others
  if (length(others) > 0 && (is.null(names(others)) || !all(nzchar(names(others))))) {
    refuse("Further arguments of hazfit() must be named, like the keys of a model file.")
  }
  baseline <- if (is.character(arguments$baseline)) list(family = arguments$baseline) else as.list(arguments$baseline)
  if (!is.null(others$family)) refuse("Give the family as baseline = \"", others$family[1], "\".")
  others <- lapply(without_nulls(others), function(key) if (is.null(names(key))) key else as.list(key))
  c(list(baseline = utils::modifyList(list(family = "pspline"), baseline)), others)
}

fit_flags <- function(where, drop_invalid, max_iter) {
  where <- as.list(where)
  conditions <- unlist(Map(function(name, values) paste0(name, "=", exact_text(values)), names(where), where))
  if (length(where) > 0 && is.null(conditions)) refuse("`where` must be named, as in c(sex = \"F\").")
  c(repeated_flag("where", conditions), flags(drop_invalid = drop_invalid, max_iter = max_iter))
}

name_of <- function(expression, default) if (is.name(expression)) as.character(expression) else default

fit_study <- function(study, call, arguments = character(), command = "fit") {
  # fitted_cohort() stops the call here.
  signalCondition(structure(class = c("hazfit_study", "condition"), list(message = "", call = NULL, study = study)))
  in_private_folder(function(folder) {
    result <- file.path(folder, "fit.h5")
    run_program(c(command, study_arguments(study, folder), paste0("--output=", result), arguments), folder,
                rewording(folder, name_of(call$data, "data"), study$row_names))
    fit <- load_fit(result, folder)
    fit$design <- study$design
    # do.call() puts whole objects in a call.
    if (is.list(call$data)) call$data <- quote(data)
    fit$call <- call
    fit
  })
}

hazfit <- function(model, data = NULL, layout = NULL, ..., baseline = "pspline", weights = NULL, cluster = NULL,
                   subset = NULL, na.action = getOption("na.action"), # nolint: object_name_linter.
                   where = NULL, drop_invalid = FALSE, max_iter = NULL, sweep = FALSE,
                   cores = getOption("hazfit.cores", 1), submit = NULL, flags = character()) {
  call <- match.call()
  arguments <- list(model = model, data = data, layout = layout, baseline = baseline, na.action = na.action,
                    others = list(...))
  study <- study_of(arguments, call, parent.frame())
  options <- c(fit_flags(where, drop_invalid, max_iter), if (is.character(sweep)) repeated_flag("kappa", sweep), flags)
  if (!is.null(submit)) {
    return(submit_study(study, call, submit, options, !isFALSE(sweep)))
  }
  fit_study(study, call, c(options, cores_flag(cores)), if (isFALSE(sweep)) "fit" else "sweep")
}

# A larger result file has a covariance matrix so large that it is read only when vcov() asks for it.
largest_small_result <- 4e6

read_summary <- function(result, folder, ...) {
  output <- run_program(c("summary", operands(result), "--json", ...), folder, rewording(folder))
  jsonlite::fromJSON(paste(read_output(output), collapse = "\n"))
}

# A fit holds the result file's bytes, so that it outlives the file.
load_fit <- function(result, folder) {
  summary <- read_summary(result, folder, flags(with_model = TRUE,
                                                covariance = isTRUE(file.size(result) <= largest_small_result)))
  structure(list(summary = summary, result = readBin(result, "raw", file.size(result))), class = "hazfit")
}

check_fit <- function(fit) if (!inherits(fit, "hazfit")) refuse("This takes a fit, as hazfit() returns it.")

write_fit <- function(fit, file) {
  check_fit(fit)
  writeBin(fit$result, file)
  invisible(file)
}

# Calls action(result, folder) with the fit's result file in a private folder.
with_result <- function(fit, action) {
  in_private_folder(function(folder) action(write_fit(fit, file.path(folder, "fit.h5")), folder))
}

read_fit <- function(path) {
  if (inherits(path, "hazfit_job")) path <- path$folder
  if (!dir.exists(path)) {
    return(in_private_folder(function(folder) load_fit(path, folder)))
  }
  result <- file.path(path, "fit.h5")
  if (!file.exists(result)) refuse("There is no fit.h5 in ", path, " yet. The logs there say how the jobs are doing.")
  fit <- read_fit(result)
  saved <- file.path(path, "design.rds")
  if (file.exists(saved)) fit[c("design", "call")] <- readRDS(saved)[c("design", "call")]
  fit
}

derived_columns <- function(design) {
  is_plain <- function(v) identical(v$names, v$inputs) && v$names == column_label(v$expression)
  derived <- Filter(Negate(is_plain), design$variables)
  unique(unlist(lapply(derived, `[[`, "names")))
}

write_model <- function(fit, file) {
  check_fit(fit)
  writeLines(enc2utf8(fit$summary$model$text), file, sep = "", useBytes = TRUE)
  derived <- derived_columns(fit$design)
  if (length(derived) > 0) {
    message("The model uses columns that R computed: ", listing(derived), ". write_data() writes a file that has them.")
  }
  invisible(file)
}

# The variables that turn `data` into the fit's columns.
variables_for <- function(fit, data) {
  by_name <- is.null(fit$design) || isTRUE(fit$design$by_name)
  if (by_name) named_variables(fit$summary$model$text, data) else fit$design$variables
}

write_data <- function(fit, data, file) {
  check_fit(fit)
  cohort <- cohort_of(fit$design, apply_variables(variables_for(fit, data), data), data)
  write_cohort(cohort$columns, path.expand(file))
  invisible(file)
}

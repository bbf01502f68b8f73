# Tables with rows for each subject of a fit, for which the program needs the fit's data again.

# The columns or files that the fit was made from. idm(), shr() and msm() build a table of their own, so their call is
# run again as far as the fit.
fitted_cohort <- function(fit, data, environment) {
  if (!is.null(fit$matrices)) {
    call <- fit$call
    if (!is.null(data)) call$data <- data
    return(tryCatch(eval(call, environment), hazfit_study = function(condition) condition$study))
  }
  data <- data %||% eval(fit$call$data, environment)
  if (is.character(data)) {
    return(list(files = data))
  }
  if (!is.data.frame(data)) refuse("`data` must be the data frame, or the names of the files, that were fitted.")
  cohort_of(fit$design, apply_variables(variables_for(fit, data), data), data)
}

# Columns are first written into `folder`.
cohort_operands <- function(cohort, folder) {
  files <- cohort$files %||% file.path(folder, "cohort.h5")
  if (is.null(cohort$files)) write_cohort(cohort$columns, files)
  operands(files)
}

subject_table <- function(command, fit, data, environment, cores, classes = character()) {
  check_fit(fit)
  cohort <- suppressWarnings(fitted_cohort(fit, data, environment), "hazfit_warning")
  with_result(fit, function(result, folder) {
    output <- file.path(folder, "subjects.csv")
    run_program(c(command, result, cohort_operands(cohort, folder), flags(output = output), cores_flag(cores)), folder,
                rewording(folder, "data", cohort$row_names))
    table <- read_table(output, colClasses = c(id = "character", classes))
    if (is.null(yaml::yaml.load(fit$summary$model$text)$data$id)) {
      table$id <- if (is.null(cohort$row_names)) as.integer(table$id) else cohort$row_names[as.integer(table$id)]
    }
    table
  })
}

states <- function(fit, data = NULL, cores = getOption("hazfit.cores", 1)) {
  table <- subject_table("states", fit, data, parent.frame(), cores, c(path = "character"))
  table$path <- factor(table$path, fit$summary$model$states)
  table
}

residuals.hazfit <- function(object, data = NULL, cores = getOption("hazfit.cores", 1), ...) {
  refuse_others("residuals.hazfit", ...)
  if (!is.null(object$matrices)) refuse("residuals() does not take a fit of idm(), shr() or msm(). Use hazfit().")
  subject_table("residuals", object, data, parent.frame(), cores)
}

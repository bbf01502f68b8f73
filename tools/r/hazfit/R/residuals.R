# Each subject's observed minus expected events.

# The program's arguments for a fit's own data. A data frame is written into `folder`, as it was for the fit.
own_data_arguments <- function(fit, data, folder) {
  if (is.character(data)) {
    return(list(files = operands(data)))
  }
  if (!is.data.frame(data)) refuse("`data` must be the data frame, or the names of the files, that were fitted.")
  cohort <- withCallingHandlers(cohort_of(fit$design, apply_variables(variables_for(fit, data), data), data),
                                hazfit_warning = function(repeated) invokeRestart("muffleWarning"))
  file <- file.path(folder, "cohort.h5")
  write_cohort(cohort$columns, file)
  list(files = file, row_names = cohort$row_names)
}

residuals.hazfit <- function(object, data = NULL, cores = getOption("hazfit.cores", 1), ...) {
  refuse_others("residuals.hazfit", ...)
  if (!is.null(object$matrices)) refuse("residuals() does not take a fit of idm(), shr() or msm(). Use hazfit().")
  data <- data %||% eval(object$call$data, parent.frame())
  with_result(object, function(result, folder) {
    own <- own_data_arguments(object, data, folder)
    output <- file.path(folder, "residuals.csv")
    run_program(c("residuals", result, own$files, flags(output = output), cores_flag(cores)), folder,
                rewording(folder, "data", own$row_names))
    table <- read_table(output, colClasses = c(id = "character"))
    if (is.null(yaml::yaml.load(object$summary$model$text)$data$id)) {
      table$id <- if (is.null(own$row_names)) as.integer(table$id) else own$row_names[as.integer(table$id)]
    }
    table
  })
}

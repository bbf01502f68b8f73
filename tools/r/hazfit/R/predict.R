# Predictions, and new data as the program's columns.

# A variable whose inputs are all absent is left out, and the program gives it its reference value.
supplied_variables <- function(variables, newdata) {
  Filter(function(variable) {
    present <- variable$inputs %in% names(newdata)
    if (any(present) && !all(present)) {
      refuse("`", variable$label, "` also needs ", listing(variable$inputs[!present]), " in `newdata`.")
    }
    any(present)
  }, variables)
}

# For `covariates_only`, the columns that a profile may have; otherwise also weights, identifiers and times.
newdata_columns <- function(fit, newdata, covariates_only) {
  if (!is.data.frame(newdata)) newdata <- list2DF(as.list(newdata))
  if (nrow(newdata) == 0) refuse("`newdata` has no rows.")
  variables <- variables_for(fit, newdata)
  if (covariates_only) {
    covariates <- tolower(fit$summary$model$covariates)
    variables <- Filter(function(variable) all(tolower(variable$names) %in% covariates), variables)
  } else if (!isTRUE(fit$design$by_name)) {
    variables <- Filter(function(variable) variable$covariate || all(variable$inputs %in% names(newdata)), variables)
  }
  apply_variables(supplied_variables(variables, newdata), newdata)
}

cell_text <- function(column) {
  value <- column$values[1]
  if (is.na(value)) {
    return("never")
  }
  if (isTRUE(column$date)) refuse("A date can be given only in `newdata` of predict(). Give a year or an age here.")
  if (value %in% column$labels) names(column$labels)[match(value, column$labels)] else exact_text(value)
}

# COLUMN=VALUE for each column, which must be the same in all its rows.
assignments <- function(columns, argument) {
  for (name in names(columns)) {
    if (length(unique(columns[[name]]$values)) > 1) {
      refuse("`", argument, "` must give `", name, "` one value for everyone. Set each variable that it depends on.")
    }
  }
  paste0(names(columns), "=", vapply(columns, cell_text, ""), recycle0 = TRUE)
}

# The names by which a user sets the fit's covariates.
covariate_inputs <- function(fit) {
  variables <- Filter(function(variable) variable$covariate, fit$design$variables)
  unique(unlist(if (length(variables) == 0) fit$summary$model$covariates else lapply(variables, `[[`, "inputs")))
}

check_settings <- function(fit, settings, argument) {
  if (is.null(names(settings)) || any(lengths(settings) != 1)) {
    refuse("`", argument, "` is a named list with one value for each variable, as in list(sex = \"F\").")
  }
  unknown <- setdiff(names(settings), covariate_inputs(fit))
  if (length(unknown) > 0) refuse("`", argument, "` names ", listing(unknown), ", which is no covariate of the fit.")
}

# The assignments for the columns that depend on `settings`, whose other inputs come from `newdata`.
setting_flag <- function(fit, settings, newdata, argument) {
  if (length(settings) == 0) {
    return(NULL)
  }
  settings <- as.list(settings)
  check_settings(fit, settings, argument)
  words <- is_level_word(fit, settings)
  if (any(words)) {
    others <- setting_flag(fit, settings[!words], newdata, argument)
    return(paste(c(paste0(names(settings)[words], "=", unlist(settings[words])), others), collapse = ","))
  }
  changed <- if (is.data.frame(newdata)) newdata else list2DF(settings)
  changed[names(settings)] <- settings
  variables <- Filter(function(variable) any(variable$inputs %in% names(settings)), variables_for(fit, changed))
  columns <- apply_variables(supplied_variables(variables, changed), changed)
  assignments(columns[tolower(names(columns)) %in% tolower(fit$summary$model$covariates)], argument)
}

rising <- function(times) if (is.numeric(times) && !identical(times, Inf)) sort(unique(times), na.last = TRUE)

read_table <- function(file, ...) {
  table <- utils::read.csv(file, check.names = FALSE, encoding = "UTF-8", na.strings = "", ...)
  # The program writes a quote before any text that a spreadsheet would run.
  texts <- vapply(table, is.character, NA)
  table[texts] <- lapply(table[texts], sub, pattern = "^'(?=[-=+@])", replacement = "", perl = TRUE)
  table
}

read_predictions <- function(file) {
  read_table(file, colClasses = c(quantity = "character", start = "character", target = "character",
                                  estimate = "double", lower = "double", upper = "double"))
}

# The rows of `table` after the variables of the profile that each belongs to.
beside_profiles <- function(table, newdata) {
  profiles <- as.data.frame(newdata)[table$profile %||% rep(1, nrow(table)), , drop = FALSE]
  table$profile <- table$profile %||% 1L
  names(profiles) <- utils::tail(make.unique(c(names(table), names(profiles))), ncol(profiles))
  row.names(profiles) <- NULL
  cbind(table["profile"], profiles, table[names(table) != "profile"])
}

# The program's arguments for `newdata`, which is written into `folder` unless it names files.
newdata_arguments <- function(fit, newdata, type, from, folder) {
  mode <- c(profiles = "--profiles", standardized = "--standardize", subjects = "--subjects")[[type]]
  if (is.character(newdata)) {
    if (length(derived_columns(fit$design)) > 0) message("The files must have the columns that write_data() writes.")
    return(c(operands(newdata), mode))
  }
  if (is.null(newdata) && type != "profiles") refuse("type = \"", type, "\" needs the cohort in `newdata`.")
  columns <- if (!is.null(newdata)) newdata_columns(fit, newdata, type == "profiles")
  if (is.character(from)) columns[[from]] <- exported_column(evaluate(from, newdata, emptyenv()))
  if (length(columns) == 0 && type == "profiles") {
    if (!is.null(newdata) && length(fit$summary$model$covariates) > 0) {
      refuse("`newdata` has none of the fit's covariates: ", listing(covariate_inputs(fit)), ".")
    }
    return(character())
  }
  if (length(columns) == 0) columns <- list(row_number = number_column(seq_len(nrow(newdata))))
  write_cohort(columns, file.path(folder, "cohort.h5"))
  c(file.path(folder, "cohort.h5"), mode)
}

refuse_others <- function(caller, ...) {
  if (...length() > 0) refuse(caller, "() has no argument `", names(list(...))[1], "`. See ?", caller, ".")
}

predict.hazfit <- function(object, newdata = NULL, from, to = NULL, within = NULL, what = NULL, start = NULL,
                           type = c("profiles", "standardized", "subjects"), at = NULL, versus = NULL,
                           contrast = NULL, since = NULL, draws = NULL, level = NULL, seed = NULL, bands = NULL,
                           cores = getOption("hazfit.cores", 1), frailty = NULL, ...) {
  refuse_others("predict.hazfit", ...)
  type <- match.arg(type)
  if (missing(from)) refuse("`from` is needed: the time at which the prediction starts.")
  if (!is.null(to) && !is.numeric(to)) refuse("`to` is a number, on the time scale of the fit.")
  if (is.list(newdata) && !is.data.frame(newdata)) newdata <- list2DF(newdata)
  if (is.data.frame(newdata) && length(at) > 0) {
    check_settings(object, as.list(at), "at")
    words <- is_level_word(object, as.list(at))
    newdata[names(at)[!words]] <- as.list(at)[!words]
    at <- as.list(at)[words]
  }
  options <- flags(
    from = if (is.character(from)) from else rising(from), to = rising(to), within = rising(within), what = what,
    start = start, at = setting_flag(object, at, NULL, "at"), versus = setting_flag(object, versus, newdata, "versus"),
    contrast = contrast, since = since, draws = draws, level = level, seed = seed, bands = bands, frailty = frailty
  )
  with_result(object, function(result, folder) {
    subjects <- if (type == "subjects") file.path(folder, "subjects.csv")
    output <- run_program(
      c("predict", result, newdata_arguments(object, newdata, type, from, folder), options, flags(output = subjects),
        cores_flag(cores)),
      folder, rewording(folder, "newdata", if (is.data.frame(newdata)) attr(newdata, "row.names"))
    )
    if (type == "subjects") {
      table <- read_table(subjects, colClasses = "double")
      if (!is.data.frame(newdata)) {
        return(table)
      }
      return(structure(table[-1], row.names = attr(newdata, "row.names")))
    }
    table <- read_predictions(output)
    if (type == "profiles" && is.data.frame(newdata)) beside_profiles(table, newdata) else table
  })
}

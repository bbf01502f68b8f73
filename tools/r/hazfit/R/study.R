# A study is what the program needs for a fit: the model file's text, and the columns or files of the data.
# Its `design` (variables, subset, required columns) turns a data frame into those columns, and stays with the fit.

yaml_text <- function(keys) {
  verbatim <- function(texts) structure(texts, class = "verbatim")
  yaml::as.yaml(keys, indent.mapping.sequence = TRUE, handlers = list(
    numeric = function(x) verbatim(exact_text(x)), logical = function(x) verbatim(tolower(x))
  ))
}

as_transitions <- function(model) {
  if (!is.list(model) || is.null(names(model)) || !all(grepl("\\S\\s*->\\s*\\S", names(model)))) {
    refuse("`model` is a model file, or a list of formulas named by their transitions, as in ",
           "list(\"healthy -> ill\" = ~ sex, \"healthy -> dead\" = ~ 1, \"ill -> dead\" = ~ 1).")
  }
  model <- lapply(model, function(item) if (inherits(item, "hazfit_transition")) item else transition(item))
  stats::setNames(model, sub("\\s*->\\s*", " -> ", trimws(names(model))))
}

# Origins come first, so that the first transition's origin is the state of entry.
states_of <- function(transitions) {
  ends <- do.call(rbind, strsplit(transitions, " -> ", fixed = TRUE))
  unique(c(ends[, 1], ends[, 2]))
}

name_columns <- function(keys, collector, environment) {
  if (inherits(keys, "hazfit_column")) {
    return(collector$add(keys[[1]], "exported", environment)$names)
  }
  if (is.list(keys)) lapply(keys, name_columns, collector, environment) else keys
}

# The columns without which a row means nothing. The program itself deals with missing covariates and states.
required_columns <- function(section) {
  of_events <- lapply(section$events, function(event) {
    if (!is.null(event$status)) c(event$status, if (is.null(event$after)) event$at)
  })
  unique(unlist(c(
    section[c("id", "entry", "birth", "origin", "weight", "cluster")], of_events, section$visits["time"],
    section$episodes[c("start", "stop", "event", "from", "into", "status")]
  ), use.names = FALSE))
}

apply_na_action <- function(na_action, table) {
  tryCatch(match.fun(na_action %||% stats::na.pass)(table), error = function(error) {
    refuse("There are missing values in ", listing(names(Filter(anyNA, table))),
           ". To leave them out, use na.action = na.omit.")
  })
}

# The rows of `subset` that na.action keeps.
kept_rows <- function(design, columns, data, na_action) {
  rows <- seq_along(columns[[1]]$values)
  if (!is.null(design$subset)) {
    chosen <- eval(design$subset$expression, data, design$subset$environment)
    rows <- if (is.character(chosen)) match(chosen, row.names(data)) else rows[chosen]
    rows <- rows[!is.na(rows)]
  }
  covariates <- unlist(lapply(Filter(function(v) v$covariate && v$kind != "exported", design$variables), `[[`, "names"))
  gaps <- Filter(anyNA, lapply(columns[unique(c(design$required, covariates))], `[[`, "values"))
  gaps <- Filter(anyNA, lapply(gaps, `[`, rows))
  if (length(gaps) > 0) apply_na_action(na_action, list2DF(gaps))
  gaps <- gaps[names(gaps) %in% design$required]
  if (length(gaps) > 0) {
    complete <- stats::complete.cases(list2DF(gaps))
    warn(sum(!complete), " of ", length(rows), " rows were left out for a missing ", listing(names(gaps)), ".")
    rows <- rows[complete]
  }
  if (length(rows) == 0) refuse("No rows of the data are left to fit.")
  rows
}

# The columns for the program, and the name in `data` of each of their rows.
cohort_of <- function(design, columns, data, na_action = stats::na.omit) {
  counts <- lengths(lapply(columns, `[[`, "values"))
  if (any(counts != counts[1])) {
    odd <- which(counts != counts[1])[1]
    refuse("`", names(counts)[odd], "` has ", counts[odd], " values, and `", names(counts)[1], "` has ", counts[1], ".")
  }
  rows <- kept_rows(design, columns, data, na_action)
  if (!identical(rows, seq_len(counts[1]))) columns <- lapply(columns, column_rows, rows)
  list(columns = columns, row_names = if (is.data.frame(data)) attr(data, "row.names")[rows] else rows)
}

subset_variable <- function(expression, data, environment) {
  if (!is.null(expression)) {
    inputs <- intersect(all.vars(expression), names(data))
    list(expression = expression, environment = portable_environment(expression, environment, inputs))
  }
}

# Each factor's first level that occurs, so that the model file gives the same base on any export of the data.
base_levels <- function(variables, columns, transitions) {
  terms <- unlist(lapply(transitions, `[[`, "covariates"))
  used <- function(variable) variable$kind == "factor" && any(grepl(term_parts(variable), terms, fixed = TRUE))
  bases <- list()
  for (variable in Filter(used, variables)) {
    present <- variable$levels[tabulate(columns[[variable$names]]$values, length(variable$levels)) > 0]
    if (length(present) > 0 && present[1] != sort(present, method = "radix")[1]) bases[[variable$names]] <- present[1]
  }
  bases
}

# `settings` has the model's other keys; `row_arguments` the unevaluated weights, cluster and subset.
formula_study <- function(model, data, layout, settings, row_arguments, environment, na_action) {
  if (!inherits(layout, "hazfit_layout")) {
    refuse("`layout` must say which columns hold the times and states: see events(), visits() and episodes().")
  }
  model <- as_transitions(model)
  collector <- if (is.character(data)) name_collector() else variable_collector(data)
  weighting <- without_nulls(list(weight = column(row_arguments$weights), cluster = column(row_arguments$cluster)))
  of_data <- names(settings) %in% c("time_label", "date_order", "missing", "entry_state", "first_state_at")
  section <- c(name_columns(layout$keys, collector, layout$environment),
               name_columns(weighting, collector, environment), settings[of_data])
  transitions <- lapply(model, transition_keys, collector)
  settings$misclassification <- misclassification_keys(settings[["misclassification"]], collector)
  keys <- c(list(states = settings[["states"]] %||% states_of(names(model)), data = section),
            settings[!of_data & names(settings) != "states"])
  study <- list(files = data)
  if (!is.character(data)) {
    design <- list(variables = collector$variables(), required = required_columns(section),
                   weighting = c(section$weight, section$cluster),
                   times = c(section$visits$time, section$episodes$start),
                   subset = subset_variable(row_arguments$subset, data, environment))
    study <- c(list(design = design), cohort_of(design, collector$columns(), data, na_action))
    bases <- utils::modifyList(base_levels(design$variables, study$columns, c(transitions, keys$misclassification)),
                               as.list(keys[["base"]]))
    if (length(bases) > 0) keys[["base"]] <- bases
  }
  c(study, list(text = yaml_text(c(keys, list(transitions = transitions)))))
}

# A model file names columns in many ways, so every column whose name occurs in it is passed on.
named_variables <- function(text, data) {
  text <- tolower(iconv(paste(text, collapse = "\n"), "UTF-8", "UTF-8", sub = "?"))
  occurs <- function(name) grepl("[^ -~]", name) || grepl(tolower(trimws(name)), text, fixed = TRUE)
  names <- Filter(occurs, names(Filter(function(x) is.null(dim(x)) && (is.atomic(x) || is_date(x)), data)))
  if (length(names) == 0) refuse("The data have none of the columns that the model names.")
  lapply(names, function(name) {
    list(kind = "exported", names = name, label = name, inputs = name, expression = as.name(name),
         environment = emptyenv(), covariate = FALSE)
  })
}

file_study <- function(path, data, subset, environment) {
  if (length(path) != 1 || !utils::file_test("-f", path)) refuse("The model file '", path[1], "' does not exist.")
  study <- list(model_file = normalizePath(path))
  if (is.character(data)) {
    return(c(study, list(files = data)))
  }
  if (is.null(data)) refuse("A model file needs `data`: a data frame, or the names of files.")
  design <- list(variables = named_variables(readLines(path, warn = FALSE, skipNul = TRUE), data),
                 subset = subset_variable(subset, data, environment), by_name = TRUE)
  c(study, list(design = design), cohort_of(design, apply_variables(design$variables, data), data))
}

# Writes into `folder` what is not in a file yet, and returns the program's arguments for the data and the model.
study_arguments <- function(study, folder) {
  files <- study$files
  if (is.null(files)) {
    files <- file.path(folder, "cohort.h5")
    write_cohort(study$columns, files)
  }
  model <- study$model_file %||% file.path(folder, "model.yaml")
  if (is.null(study$model_file)) writeLines(enc2utf8(study$text), model, sep = "", useBytes = TRUE)
  c(operands(files), paste0("--model=", model))
}

# Paths that the program cannot take for flags.
operands <- function(paths) sub("^-", "./-", path.expand(paths))

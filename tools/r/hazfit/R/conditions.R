# The program's messages as R conditions, in R's terms.

# A message starts with "hazfit: ", and may go on over further lines.
split_messages <- function(lines) {
  starts <- grepl("^hazfit(-submit)?: ", lines)
  texts <- vapply(split(lines, cumsum(starts)), paste, "", collapse = "\n", USE.NAMES = FALSE)
  texts <- sub("^hazfit(-submit)?: ", "", texts)
  kinds <- ifelse(grepl("^(error|warning): ", texts), sub(":.*", "", texts), "note")
  data.frame(kind = as.character(kinds), text = sub("^(error|warning): ", "", texts))
}

signal_conditions <- function(lines, status, reword) {
  messages <- split_messages(lines)
  texts <- vapply(messages$text, reword, "", USE.NAMES = FALSE)
  fatal <- if (status == 0 || any(messages$kind == "error")) messages$kind == "error" else messages$kind == "note"
  for (i in which(!fatal)) {
    if (messages$kind[i] == "warning") warn(texts[i]) else message(texts[i])
  }
  cause <- paste(texts[fatal], collapse = "\n")
  if (status == 2) refuse(cause)
  if (status == 3) warn(cause, class = "hazfit_convergence_warning")
  if (!status %in% c(0, 3)) refuse("hazfit stopped with status ", status, ". ", cause, class = "hazfit_run_error")
}

arguments_of_flags <- c(
  "--drop-invalid" = "drop_invalid = TRUE", "--max-iter" = "`max_iter`", "--at" = "`newdata`", "--from" = "`from`",
  "--to" = "`to`", "--within" = "`within`", "--what" = "`what`", "--start" = "`start`", "--since" = "`since`",
  "--versus" = "`versus`", "--contrast" = "`contrast`", "--draws" = "`draws`", "--seed" = "`seed`",
  "--level" = "`level`", "--bands" = "`bands`", "--cores" = "`cores`", "--where" = "`where`", "--kappa" = "`sweep`",
  "--profiles" = "type = \"profiles\"", "--standardize" = "type = \"standardized\"",
  "--subjects" = "type = \"subjects\"", "--time-label" = "`time_label`", "--follow-up" = "`follow_up`",
  "--visit-gap" = "`visit_gap`", "--dropout" = "`dropout`",
  "--candidates" = "`candidates`", "--on" = "`on`", "--alpha" = "`alpha`", "--lambda" = "`lambda`",
  "--folds" = "`folds`"
)

replace_matches <- function(text, pattern, replacement) {
  found <- gregexpr(pattern, text, perl = TRUE)
  regmatches(text, found) <- lapply(regmatches(text, found), replacement)
  text
}

literally <- function(text) paste0("\\Q", text, "\\E")

# A function that rewords a message: the temporary files in `folder` become the objects that they stand for, and a
# row of the temporary cohort file becomes that row's name in the data frame.
rewording <- function(folder, data_name = "data", row_names = NULL) {
  cohort <- literally(file.path(folder, "cohort.h5"))
  function(text) {
    if (!is.null(row_names) && grepl(cohort, text, perl = TRUE)) {
      text <- replace_matches(text, "(?<=\\brow )[0-9]{1,3}(,[0-9]{3})+\\b|(?<=\\brow )[0-9]+", function(rows) {
        as.character(row_names[as.numeric(gsub(",", "", rows))])
      })
    }
    text <- replace_matches(text, cohort, function(paths) rep(data_name, length(paths)))
    text <- gsub(paste0(literally(file.path(folder, "model.yaml")), "(, line [0-9]+)?"), "the model", text, perl = TRUE)
    text <- gsub(paste0(literally(folder), "/fit(-[0-9]+)?\\.h5"), "the fit", text, perl = TRUE)
    replace_matches(text, "(?<![\\w-])--[a-z]+(-[a-z]+)*", function(found) {
      unname(ifelse(found %in% names(arguments_of_flags), arguments_of_flags[found], found))
    })
  }
}

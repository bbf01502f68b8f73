# The HTML report.

write_report <- function(..., file, at = NULL, title = NULL, from = NULL, to = NULL, time_label = NULL, draws = NULL,
                         seed = NULL) {
  fits <- list(...)
  if (missing(file) || length(fits) == 0) refuse("Name the fits and file, as in write_report(fit, file = \"a.html\").")
  if (length(fits) == 1 && inherits(fits[[1]], "hazfit_selection")) {
    selection_output(fits[[1]], "report", flags(output = path.expand(file), title = title))
    return(invisible(file))
  }
  lapply(fits, check_fit)
  labels <- vapply(as.list(substitute(list(...)))[-1], name_of, "", default = "fit", USE.NAMES = FALSE)
  if (!is.null(names(fits))) labels <- ifelse(nzchar(names(fits)), names(fits), labels)
  at <- as.list(at)
  known <- lapply(fits, covariate_inputs)
  unknown <- setdiff(names(at), unlist(known))
  if (length(unknown) > 0) refuse("`at` names ", listing(unknown), ", which is no covariate of these fits.")
  settings_of <- function(fit, inputs) setting_flag(fit, at[names(at) %in% inputs], NULL, "at")
  settings <- unique(unlist(Map(settings_of, fits, known)))
  in_private_folder(function(folder) {
    results <- unlist(Map(write_fit, fits, file.path(folder, paste0("fit-", seq_along(fits), ".h5"))))
    run_program(c(
      "report", results, repeated_flag("label", make.unique(labels, " ")),
      flags(output = path.expand(file), at = settings, title = title, from = from, to = to, time_label = time_label,
            draws = draws, seed = seed)
    ), folder, rewording(folder))
  })
  invisible(file)
}

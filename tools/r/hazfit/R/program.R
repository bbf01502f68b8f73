# Finding and running the program.

oldest_program <- "1.2.0"
known_versions <- new.env(parent = emptyenv())

refuse <- function(..., class = "hazfit_input_error") {
  stop(errorCondition(paste0(...), class = c(class, "hazfit_error")))
}

warn <- function(..., class = NULL) {
  warning(warningCondition(paste0(...), class = c(class, "hazfit_warning")))
}

`%||%` <- function(value, default) if (is.null(value)) default else value

without_nulls <- function(items) items[!vapply(items, is.null, NA)]

listing <- function(words) paste(words, collapse = ", ")

refuse_program <- function(...) {
  refuse(
    ..., "\nTo install it, unpack the hazfit bundle, or run tools/build in hazfit's source (see docs/install.md). ",
    "Then put its bin folder on PATH, or set options(hazfit.program = \"FOLDER/bin/hazfit\").",
    class = "hazfit_program_error"
  )
}

program_version <- function(path) {
  key <- paste(path, as.numeric(file.mtime(path)))
  if (is.null(known_versions[[key]])) {
    answer <- processx::run(path, "--version", error_on_status = FALSE)
    if (!grepl("^hazfit [0-9]+(\\.[0-9]+)+", answer$stdout)) {
      refuse_program(path, " does not answer as hazfit does: ", trimws(paste(answer$stdout, answer$stderr)))
    }
    known_versions[[key]] <- numeric_version(sub("^hazfit ([0-9.]+).*", "\\1", answer$stdout))
  }
  known_versions[[key]]
}

hazfit_program <- function() {
  wanted <- path.expand(getOption("hazfit.program", "hazfit"))
  path <- if (grepl("/", wanted, fixed = TRUE)) wanted else unname(Sys.which(wanted))
  if (!utils::file_test("-f", path) || !utils::file_test("-x", path)) {
    refuse_program("The program '", wanted, "' was not found.")
  }
  version <- program_version(path)
  if (version < oldest_program) {
    refuse_program(path, " is version ", version, ", and this package needs ", oldest_program, " or later.")
  }
  structure(normalizePath(path), version = version)
}

hazfit_available <- function() {
  tryCatch(nzchar(hazfit_program()), hazfit_program_error = function(error) FALSE)
}

# Calls action(folder) with a folder that only this user can enter, and removes it however the call ends.
in_private_folder <- function(action) {
  folder <- tempfile("hazfit", tmpdir = tempdir(check = TRUE))
  on.exit(unlink(folder, recursive = TRUE, expand = FALSE))
  if (!dir.create(folder, mode = "0700")) refuse("The temporary folder ", folder, " could not be made. Set TMPDIR.")
  action(folder)
}

# The shortest of 15 and 17 digits that reads back as the same double.
exact_text <- function(values) {
  if (!is.numeric(values)) {
    return(as.character(values))
  }
  values <- as.double(values)
  short <- sprintf("%.15g", values)
  ifelse(is.finite(values) & suppressWarnings(as.double(short)) != values, sprintf("%.17g", values), short)
}

# flags(max_iter = 5, from = c(1, 2), drop_invalid = TRUE, to = NULL) is --max-iter=5 --from=1,2 --drop-invalid.
flags <- function(...) {
  values <- Filter(function(value) length(value) > 0 && !isFALSE(value), list(...))
  texts <- vapply(values, function(value) {
    if (isTRUE(value)) "" else paste0("=", paste(exact_text(value), collapse = ","))
  }, "")
  paste0("--", chartr("_", "-", names(values)), texts, recycle0 = TRUE)
}

# The flag once for each value.
repeated_flag <- function(name, values) paste0("--", name, "=", values, recycle0 = TRUE)

cores_flag <- function(cores) if (!identical(as.character(cores), "1")) flags(cores = cores)

stop_process <- function(process) {
  if (process$is_alive()) {
    process$interrupt()
    process$wait(3000)
    process$kill_tree()
    process$wait(3000)
  }
}

# Shows progress from the second second on, and returns every other line of standard error.
follow_process <- function(process) {
  quiet_until <- if (isTRUE(getOption("hazfit.progress", TRUE))) Sys.time() + 1 else Inf
  lines <- character()
  while (process$is_incomplete_error()) {
    process$poll_io(200)
    new <- process$read_error_lines()
    progress <- startsWith(new, "hazfit: progress: ")
    if (any(progress) && Sys.time() > quiet_until) message(sub("progress: ", "", utils::tail(new[progress], 1)))
    lines <- c(lines, new[!progress])
  }
  process$wait()
  lines
}

# Runs the program, and returns the file that holds its standard output. `reword` puts a message
# in R's terms. Exit status 3 (no convergence) is a warning, since the result is written all the same.
run_program <- function(arguments, folder, reword = identity, program = hazfit_program()) {
  output <- tempfile("output", folder)
  process <- processx::process$new(
    program, enc2utf8(arguments),
    stdout = output, stderr = "|", encoding = "UTF-8", env = c("current", HAZFIT_PROGRESS = "labelled")
  )
  on.exit(stop_process(process))
  lines <- follow_process(process)
  signal_conditions(lines, process$get_exit_status(), reword)
  output
}

read_output <- function(file) readLines(file, encoding = "UTF-8", warn = FALSE)

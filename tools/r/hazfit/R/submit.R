# Submitting a fit to SLURM, through the script hazfit-submit.

slurm <- function(folder, ranks = NULL, nodes = NULL, memory = NULL, time = NULL, site = NULL, dry_run = FALSE) {
  structure(list(
    folder = path.expand(folder), dry_run = dry_run,
    flags = flags(ranks = ranks, nodes = nodes, memory = memory, time = time, site = site, dry_run = dry_run)
  ), class = "hazfit_slurm")
}

# Beside the program once installed, and in jobs/ of a source tree that has it in build/bin.
submit_script <- function() {
  places <- c(file.path(dirname(hazfit_program()), c("hazfit-submit", "../../jobs/hazfit-submit")),
              Sys.which("hazfit-submit"))
  found <- places[file.exists(places)]
  if (length(found) == 0) refuse_program("The script hazfit-submit was not found.")
  normalizePath(found[1])
}

submit_study <- function(study, call, submit, options, sweep) {
  if (!inherits(submit, "hazfit_slurm")) refuse("`submit` is a call of slurm(), as in slurm(\"results\", ranks = 16).")
  script <- submit_script()
  if (length(dir(submit$folder)) > 0) refuse(submit$folder, " is not empty. Choose a new folder for each submission.")
  existed <- dir.exists(submit$folder)
  if (!existed && !dir.create(submit$folder, showWarnings = FALSE, recursive = TRUE, mode = "0700")) {
    refuse(submit$folder, " could not be made. Choose a folder that every node can write.")
  }
  folder <- normalizePath(submit$folder)
  queued <- FALSE
  written <- if (existed) file.path(folder, c("cohort.h5", "model.yaml", "design.rds")) else folder
  on.exit(if (!queued) unlink(written, recursive = TRUE, expand = FALSE))
  if (is.list(call$data)) call$data <- quote(data)
  saveRDS(list(design = study$design, call = call), file.path(folder, "design.rds"))
  arguments <- c(study_arguments(study, folder), paste0("--output=", folder), submit$flags,
                 flags(no_import = is.null(study$files), sweep = sweep), "--", options)
  lines <- in_private_folder(function(scratch) {
    read_output(suppressMessages(run_program(arguments, scratch, program = script)))
  })
  queued <- !submit$dry_run
  structure(list(folder = folder, jobs = lines), class = "hazfit_job")
}

print.hazfit_job <- function(x, ...) {
  writeLines(c(x$jobs, paste0("When the jobs have ended: read_fit(", encodeString(x$folder, quote = "\""), ")")))
  invisible(x)
}

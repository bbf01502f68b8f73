# The sample belongs to package SmoothHazard, and is only looked up here.
Paq1000 <- local({ # nolint: object_name_linter.
  found <- new.env()
  holder <- Filter(function(package) nzchar(system.file(package = package)), "SmoothHazard")
  suppressWarnings(utils::data("Paq1000", package = holder, envir = found))
  sample <- get0("Paq1000", found, inherits = FALSE, ifnotfound = get0("Paq1000", globalenv()))
  if (is.null(sample)) message("Paq1000 belongs to package SmoothHazard. Install that, or read its Paq1000.txt.")
  if (is.null(sample)) data.frame() else sample
})

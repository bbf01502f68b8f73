# The sample belongs to package SmoothHazard, and is only looked up here.
Paq1000 <- local({ # nolint: object_name_linter.
  file <- file.path(Sys.getenv("PWD"), "data", "Paq1000.txt")
  if (nzchar(system.file(package = "SmoothHazard"))) {
    get(utils::data("Paq1000", package = "SmoothHazard", envir = environment()))
  } else if (file.exists(file)) {
    utils::read.table(file, header = TRUE)
  } else if (exists("Paq1000", globalenv())) {
    get("Paq1000", globalenv())
  } else {
    message("Paq1000 belongs to package SmoothHazard. Install that, or read its Paq1000.txt.")
    data.frame()
  }
})

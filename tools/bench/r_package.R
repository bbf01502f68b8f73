# usage: Rscript tools/bench/r_package.R   With the package hazfit installed, and the program on PATH.
# What a data frame costs beyond the program alone, and idm() beside SmoothHazard's where that is installed.
library(hazfit)
options(hazfit.progress = FALSE)

fastest <- function(action, runs = 3) min(replicate(runs, system.time(suppressWarnings(action()))[["elapsed"]]))
run <- function(...) processx::run(hazfit_program(), c(...))
row <- function(...) cat("|", paste(..., sep = " | "), "|\n")

folder <- tempfile()
dir.create(folder)
files <- setNames(as.list(file.path(folder, c("a.csv", "a.h5", "a.yaml", "fit.h5"))), c("csv", "h5", "model", "fit"))
invisible(run("simulate", "registry", "-n", "1000000", "-o", files$csv))
cohort <- read.csv(files$csv, colClasses = "numeric")
cohort$diploma <- factor(cohort$diploma, 0:1, c("no", "yes"))
terms <- ~ male + diploma + birth_year + score
fit_frame <- function() {
  hazfit(list("healthy -> ill" = terms, "healthy -> dead" = terms, "ill -> dead" = terms), cohort,
         events(ill = event(ill, after = last_healthy, by = first_ill), dead = event(dead, at = exit), entry = entry))
}
fit <- fit_frame()
write_model(fit, files$model)
write_data(fit, cohort, files$h5)
alone <- fastest(function() run("fit", files$h5, "-m", files$model, "-o", files$fit))
from_r <- fastest(fit_frame)
row("A million subjects", "The program, from HDF5", "hazfit(), from a data frame", "Difference")
row("---", "---", "---", "---")
row("Seconds", round(alone, 2), round(from_r, 2), round(from_r - alone, 2))

if (requireNamespace("SmoothHazard", quietly = TRUE)) {
  library(prodlim)
  data(Paq1000, package = "SmoothHazard")
  cat("\n")
  row("idm() on Paquid", "SmoothHazard, s", "hazfit, s", "Ratio", "Largest difference of a coefficient")
  row("---", "---", "---", "---", "---")
  for (method in c("Weib", "Splines")) {
    fits <- list()
    seconds <- vapply(list(SmoothHazard::idm, hazfit::idm), function(idm) {
      fastest(runs = 1, function() {
        fits[[length(fits) + 1]] <<- idm(Hist(list(l, r), dementia, entry = e) ~ certif + gender,
                                         Hist(t, death, entry = e) ~ gender, ~1, data = Paq1000, method = method)
      })
    }, 0)
    row(method, round(seconds[1], 1), round(seconds[2], 2), round(seconds[1] / seconds[2]),
        signif(max(abs(fits[[1]]$coef - fits[[2]]$coef)), 1))
  }
}

cohort <- made_cohort()

test_that("a saved fit holds no data, and predicts in a new process", {
  fit_within <- function(data, centre) {
    hazfit(list("alive -> dead" = ~ I(x - centre) + group), data, death, baseline = "constant")
  }
  file <- tempfile()
  saveRDS(fit_within(cohort, 2), file, compress = FALSE)
  bytes <- readBin(file, "raw", file.size(file))
  expect_length(grepRaw(writeBin(cohort$x[17], raw(), endian = "big"), bytes, fixed = TRUE), 0)
  script <- paste("library(hazfit); options(hazfit.program = commandArgs(TRUE)[2]);",
                  "cat(predict(readRDS(commandArgs(TRUE)[1]), list(x = 3, group = 'z'), from = 1, to = 1,",
                  "what = 'intensity')$estimate)")
  answer <- processx::run(file.path(R.home("bin"), "Rscript"), c("-e", script, file, hazfit_program()),
                          env = c("current", R_TESTS = ""))
  expect_equal(as.numeric(answer$stdout), exp(sum(coef(poisson_fit(~ x + group, cohort))[1:2] * c(1, 3))),
               tolerance = 1e-5)
})

test_that("the written model repeats the fit from files and from the data frame", {
  cohort <- cohort[cohort$group != "NA", ]
  peer <- poisson_fit(~ x + group, cohort)
  fit <- fit_constant(~ x + group, cohort)
  model <- write_model(fit, tempfile())
  table <- tempfile(fileext = ".csv")
  utils::write.csv(cohort, table, row.names = FALSE)
  expect_like(hazfit(model, table), peer)
  expect_like(hazfit(model, cohort, cores = 2), peer)
  expect_like(read_fit(write_fit(fit, tempfile())), peer)
  expect_like(fit_constant(~ x + factor(w), table), poisson_fit(~ x + factor(w), cohort))

  fit <- hazfit(list("alive -> dead" = ~ log(x) + grade), cohort, death, baseline = "constant", subset = flag)
  expect_message(write_model(fit, model), "write_data")
  expect_like(hazfit(model, write_data(fit, cohort, tempfile())), poisson_fit(~ log(x) + grade, cohort[cohort$flag, ]))
})

test_that("the report shows labels as text", {
  fit <- fit_constant(~ log(x), cohort)
  page <- write_report("<b>all</b>" = fit, fit, file = tempfile(fileext = ".html"), at = list(x = 2), draws = 0)
  expect_match(paste(readLines(page), collapse = ""), "&#60;b&#62;all", fixed = TRUE)
})

test_that("errors and warnings name R's objects, and leave no files", {
  cohort$time[c(250, 599)] <- -1
  error <- expect_error(hazfit(list("alive -> dead" = ~x), cohort, death, subset = 200:600),
                        class = "hazfit_input_error")
  expect_match(conditionMessage(error), "cohort, row s250.*cohort, row s599")
  expect_match(conditionMessage(error), "drop_invalid = TRUE")
  expect_warning(fit <- hazfit(list("alive -> dead" = ~x), cohort, death, baseline = "constant", drop_invalid = TRUE),
                 class = "hazfit_warning")
  expect_equal(nobs(fit), 598)
  expect_warning(hazfit(list("alive -> dead" = ~x), made_cohort(), death, baseline = "weibull", max_iter = 1),
                 class = "hazfit_convergence_warning")
  expect_length(temporary_folders(), 0)
})

with_program <- function(lines, code) {
  program <- tempfile()
  writeLines(c("#!/bin/sh", lines), program)
  Sys.chmod(program, "700")
  before <- options(hazfit.program = program)
  on.exit(options(before))
  code
}

test_that("a missing or old program is named, with how to install it", {
  with_program("echo hazfit 1.0.0", expect_error(hazfit_program(), "version 1.0.0.*To install it"))
  before <- options(hazfit.program = "no-such-program")
  on.exit(options(before))
  expect_error(fit_constant(~x, cohort), "not found.*To install it", class = "hazfit_program_error")
})

test_that("the data's folder is private, and an interrupt ends the program and removes it", {
  record <- tempfile()
  program <- c("[ \"$1\" = --version ] && echo hazfit 9.0.0 && exit",
               paste("echo $$ $(stat -c %a \"$(dirname \"$2\")\") >", record),
               "sleep 1 # until R follows the program", "kill -INT $PPID", "exec sleep 60")
  outcome <- with_program(program, tryCatch(fit_constant(~x, cohort), interrupt = function(condition) "stopped"))
  expect_equal(outcome, "stopped")
  seen <- scan(record, quiet = TRUE)
  expect_equal(seen[2], 700)
  expect_false(tools::pskill(seen[1], 0))
  expect_length(temporary_folders(), 0)
})

test_that("a dry run shows the jobs and keeps no data", {
  folder <- tempfile()
  job <- hazfit(list("alive -> dead" = ~x), cohort, death, submit = slurm(folder, ranks = 4, dry_run = TRUE))
  expect_match(job$jobs[1], "^sbatch .*--ntasks=4 .*fit.sbatch")
  expect_false(file.exists(folder))
})

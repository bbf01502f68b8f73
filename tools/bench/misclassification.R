# usage: Rscript misclassification.R COHORT.csv SECONDS
# Fits cav's misclassification model with msm, for at most that much processor time, and prints JSON with the time and
# the log-likelihood, which is null if it was stopped.
visits <- read.csv(commandArgs(TRUE)[1])
limit <- as.numeric(commandArgs(TRUE)[2])
intensities <- rbind(c(0, 0.148, 0, 0.0171), c(0, 0, 0.202, 0.081), c(0, 0, 0, 0.126), 0)
errors <- rbind(c(0, 0.1, 0, 0), c(0.1, 0, 0.1, 0), c(0, 0.1, 0, 0), 0)
invisible(loadNamespace("msm"))

fit_within_limit <- function() {
  setTimeLimit(cpu = limit, transient = TRUE)
  on.exit(setTimeLimit())
  msm::msm(state ~ years, subject = id, data = visits, # nolint: object_usage_linter.
           qmatrix = intensities, ematrix = errors, deathexact = 4,
           control = list(fnscale = nrow(visits), reltol = 1e-10, maxit = 1000))
}

stopped <- function(error) if (grepl("time limit", conditionMessage(error))) NULL else stop(error)
used <- system.time(fit <- tryCatch(fit_within_limit(), error = stopped))
result <- list(seconds = used[["user.self"]] + used[["sys.self"]], loglik = if (!is.null(fit)) -fit$minus2loglik / 2)
cat("\n", jsonlite::toJSON(result, auto_unbox = TRUE, digits = NA, null = "null"), "\n", sep = "")

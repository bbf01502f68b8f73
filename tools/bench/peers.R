# usage: Rscript peers.R COHORT.csv constant|weibull|spline
# Fits a registry cohort with msm (constant) or SmoothHazard, and prints the seconds and the coefficients as JSON.
cohort <- read.csv(commandArgs(TRUE)[1])
family <- commandArgs(TRUE)[2]
terms <- c("male", "diploma", "score")

# States 1 to 3 are healthy, ill and dead; 99 is alive, in an unknown state.
as_visits <- function(cohort) {
    rows <- function(kept, time, state) cbind(id = seq_len(nrow(cohort)), time, state, cohort[terms])[kept, ]
    last_seen <- with(cohort, ifelse(ill == 1, first_ill, last_healthy))
    visits <- with(cohort, rbind(
        rows(TRUE, entry, 1), rows(last_healthy > entry, last_healthy, 1), rows(ill == 1, first_ill, 2),
        rows(exit > last_seen, exit, ifelse(dead == 1, 3, ifelse(ill == 1, 2, 99)))))
    visits[order(visits$id, visits$time), ]
}

if (family == "constant") {
    visits <- as_visits(cohort)
    seconds <- system.time(fit <- msm::msm(
        state ~ time, subject = id, data = visits, qmatrix = rbind(c(0, 0.02, 0.04), c(0, 0, 0.2), 0), deathexact = 3,
        censor = 99, censor.states = 1:2, covariates = reformulate(terms),
        control = list(fnscale = nrow(visits), reltol = 1e-10)))
    estimates <- t(sapply(fit$Qmatrices[terms], function(q) c(q[1, 2], q[1, 3], q[2, 3])))
    converged <- fit$opt$convergence == 0
} else {
    suppressMessages(library(prodlim))
    seconds <- system.time(fit <- SmoothHazard::idm(
        Hist(time = list(last_healthy, first_ill), event = ill, entry = entry) ~ male + diploma + score,
        Hist(time = exit, event = dead, entry = entry) ~ male + diploma + score, ~ male + diploma + score,
        data = cohort, method = if (family == "spline") "Splines" else "Weib"))
    estimates <- fit$coef
    converged <- all(fit$converged == 1)
}
cat("\n", jsonlite::toJSON(list(seconds = seconds[["elapsed"]], converged = converged,
                                estimates = as.vector(estimates)),
                           auto_unbox = TRUE, digits = NA), "\n", sep = "")

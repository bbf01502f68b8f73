# usage: Rscript pairs.R KIND DATA   R's part of pairs.py, in its folder. Fits that kind of model from formulas, with
# weights, clusters and strata; compares it with the program's fit.h5; and calls every function that takes a fit.
library(hazfit)
options(hazfit.progress = FALSE)
kind <- commandArgs(TRUE)[1]
data_file <- commandArgs(TRUE)[2]
cohort <- read.csv(data_file)

keys <- list(
  "pspline" = list(),
  "lcv" = list(top = list(smoothing = "lcv")),
  "adaptive" = list(top = list(smoothing = "adaptive")),
  "time-dependent" = list(onset = ~ diploma + varying(score)),
  "episodes" = list(onset = ~ diploma + bmi),
  "gaps in visits" = list(onset = ~ diploma + bmi),
  "misclassification" = list(top = list(
    entry_state = "estimated", misclassification = list("ill as healthy" = list(probability = 0.2, known = TRUE))
  )),
  "first_state_at" = list(top = list(first_state_at = 60)),
  "random" = list(onset = ~ diploma + random(practice)),
  "many levels" = list(onset = ~ diploma + practice),
  "frailty" = list(top = list(frailty = list(transitions = c("healthy -> ill", "ill -> dead")))),
  "prior" = list(top = list(prior = c(sd = 2.5))),
  "clock reset" = list(clock = list(clock = "reset")),
  "smooth duration" = list(clock = list(duration = list(family = "pspline", knots = 3)))
)[[kind]]
layout <- switch(data_file,
  events.csv = events(ill = event(ill, after = last_healthy, by = first_ill), dead = event(dead, at = exit),
                      entry = entry, id = id),
  visits.csv = visits(id, age, state, exact = "dead"),
  episodes.csv = episodes(id, start, stop, event)
)
model <- list(
  "healthy -> ill" = if (is.null(keys$onset)) ~diploma else keys$onset,
  "healthy -> dead" = ~ diploma + strata(male),
  "ill -> dead" = do.call(transition, c(~diploma, keys$clock))
)
arguments <- c(alist(model, cohort, layout, baseline = list(knots = 4), weights = w, cluster = household), keys$top)

same <- function(actual, expected) stopifnot(all.equal(actual, expected, tolerance = 1e-4, check.attributes = FALSE))
finite <- function(values) stopifnot(length(values) > 0, is.finite(as.matrix(values)))
profiles <- data.frame(diploma = 0:1, male = 1)
program <- read_fit("fit.h5")

uses <- alist(
  fit = fit <- do.call(hazfit, arguments),
  estimates = same(list(coef(fit), vcov(fit), logLik(fit)), list(coef(program), vcov(program), logLik(program))),
  tables = for (table in c(print, summary, tidy, glance, confint, anova, random_sd, random_effects)) print(table(fit)),
  update = finite(anova(update(fit, list("ill -> dead" = ~1)), fit)$Chisq[2]),
  predict = finite(predict(fit, profiles, from = 70, to = 80, draws = 5)$estimate),
  contrast = finite(predict(fit, profiles[1, ], from = 70, to = 80, versus = list(diploma = 1), draws = 0)$estimate),
  standardize = finite(predict(fit, head(cohort, 20), from = 70, to = 80, type = "standardized", draws = 0)$estimate),
  plot = plot(fit, draws = 2),
  report = write_report(fit, file = "report.html", at = list(diploma = 1), draws = 2),
  simulate = finite(coef(update(fit, data = simulate(fit, seed = 1)))),
  states = same(states(fit)$p_ill, read.csv("states.csv")$p_ill),
  residuals = same(residuals(fit)[-1], read.csv("residuals.csv")[-1]),
  scan = if (kind != "random") same(hazfit_scan(fit, "variants.bed")$CHISQ, read.delim("scan.tsv")$CHISQ),
  exposures = if (kind != "random") finite(hazfit_scan(fit, exposures = read.csv("markers.csv"))$CHISQ),
  select = same(coef(do.call(hazfit_select, c(arguments, candidates = "marker", lambda = 0.01, folds = 2))),
                coef(read_selection("path.h5")))
)
failed <- FALSE
for (name in names(uses)) {
  tryCatch(suppressMessages(suppressWarnings(eval(uses[[name]]))), error = function(error) {
    message("FAILED ", kind, ", R, ", name, ": ", conditionMessage(error))
    failed <<- TRUE
  })
}
quit(status = failed)

# usage: Rscript hazard_ratios.R DATA MODEL
# Runs hazfit from R, and reads its estimates and predictions into data frames. Needs the package jsonlite.

hazfit <- function(...) {
  output <- suppressWarnings(system2("hazfit", shQuote(c(...)), stdout = TRUE))
  if (!is.null(attr(output, "status"))) stop("hazfit ended with status ", attr(output, "status"))
  invisible(output)
}

arguments <- commandArgs(trailingOnly = TRUE)
result <- tempfile(fileext = ".h5")
hazfit("fit", arguments[1], "-m", arguments[2], "-o", result)

fit <- jsonlite::fromJSON(hazfit("summary", result, "--json"))
ratios <- with(fit$coefficients, data.frame(
  transition, term,
  ratio = exp(estimate),
  lower = exp(estimate - qnorm(0.975) * se),
  upper = exp(estimate + qnorm(0.975) * se)
))
write.csv(ratios, "hazard_ratios.csv", row.names = FALSE)
print(ratios, digits = 3)

predictions <- read.csv(text = hazfit("predict", result, "--from", 70, "--to", "75:90:5", "--what", "probability"))
print(subset(predictions, start == start[1]), digits = 3)

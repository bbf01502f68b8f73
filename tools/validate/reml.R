# Rscript reml.R COUNTS.csv TIME...
# Fits mgcv's Poisson model with a REML penalty to each curve's events and exposure in short bins, and prints the
# intensity at x = 1/2 at the given times, one line for each curve.
arguments <- commandArgs(trailingOnly = TRUE)
counts <- read.csv(arguments[1])
wanted <- data.frame(time = as.numeric(arguments[-1]), x = 0.5, exposure = 1)
for (curve in split(counts, counts$curve)) {
    fit <- mgcv::gam(events ~ s(time, bs = "cr", k = 20) + x + offset(log(exposure)), family = poisson, data = curve,
                     method = "REML")
    cat(predict(fit, wanted, type = "response"), "\n")
}

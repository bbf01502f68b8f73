# usage: Rscript scan_cox.R COHORT.csv...
# For each cohort, the p-value of g in a Cox model of the age at diagnosis. The others are censored at death or the end.
for (path in commandArgs(trailingOnly = TRUE)) {
  cohort <- read.csv(path)
  cohort$end <- ifelse(cohort$ill == 1, cohort$first_ill, cohort$exit)
  fit <- survival::coxph(survival::Surv(entry, end, ill) ~ g + x + sex, cohort)
  cat(summary(fit)$coefficients["g", "Pr(>|z|)"], "\n")
}

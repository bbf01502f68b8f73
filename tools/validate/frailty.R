# Writes survival's cgd, with alternating states, to the file named first, and prints lme4's fit of it with 25 nodes:
# the log hazard ratios of treatment and of ten years of age, their standard errors, and the frailty's SD.
rows <- with(survival::cgd, data.frame(id, tstart, tstop, status, treat = 0 + (treat == "rIFN-g"), age = age / 10))
rows$event <- with(rows, ifelse(status == 0, "none", ifelse(ave(status, id, FUN = cumsum) %% 2 == 1, "odd", "even")))
utils::write.csv(rows, commandArgs(TRUE)[1], row.names = FALSE)
fit <- lme4::glmer(status ~ treat + age + offset(log((tstop - tstart) / 100)) + (1 | id),
                   rows, stats::poisson, nAGQ = 25)
cat(format(c(stats::coef(summary(fit))[-1, 1:2], lme4::getME(fit, "theta")), digits = 8))

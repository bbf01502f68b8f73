# usage: Rscript clocks.R FOLDER
# For two public cohorts, writes NAME.csv (start-stop rows in years) and NAME-peers.csv: survreg's Weibull fit and the
# Kaplan-Meier estimate of survival after recurrence. clocks.py compares hazfit with them.
library(survival)

# A death on the day of the recurrence comes half a day later.
write_cohort <- function(name, recurred, recurrence, died, exit, x) {
  exit <- ifelse(recurred == 1 & died == 1, pmax(exit, recurrence + 0.5), exit) / 365.25
  recurrence <- recurrence / 365.25
  end <- ifelse(died == 1, "dead", "none")
  id <- seq_along(exit)
  first <- data.frame(id, start = 0, stop = ifelse(recurred == 1, recurrence, exit),
                      event = ifelse(recurred == 1, "recurred", end), x)
  later <- data.frame(id, start = recurrence, stop = exit, event = end, x)[recurred == 1 & exit > recurrence, ]
  path <- file.path(commandArgs(TRUE), name)
  write.csv(rbind(first, later), paste0(path, ".csv"), row.names = FALSE)
  gaps <- Surv(later$stop - later$start, later$event == "dead")
  weibull <- survreg(gaps ~ later$x, rel.tolerance = 1e-13)
  curve <- survfit(gaps ~ 1)
  kept <- curve$n.event > 0 & curve$n.risk >= 10
  peers <- data.frame(duration = curve$time[kept], survival = curve$surv[kept], shape = 1 / weibull$scale,
                      coefficient = -unname(coef(weibull)[2]) / weibull$scale)
  write.csv(peers, paste0(path, "-peers.csv"), row.names = FALSE)
}

with(rotterdam, write_cohort("rotterdam", recur, rtime, death, dtime, age))
with(split(colon, c("relapse", "death")[colon$etype]),
     write_cohort("colon", relapse$status, relapse$time, death$status, death$time, death$age))

# usage: Rscript real_data.R FOLDER [MSTATE_DATA_FOLDER]
# For each public cohort with exact times, writes NAME.csv (one row per change of state), NAME-aj.csv (Aalen-Johansen
# state probabilities) and NAME-cox.csv (a Cox model for each transition). real_data.py compares hazfit with them.
library(survival)

# A covariate is put only on the transitions with this many events.
fewest_events <- 30
fewest_at_risk <- 10

when <- function(time, status) ifelse(status == 1, time, NA)

# `times` has a column for each state but the first: when it was entered, or NA. Of two entries recorded at one time,
# the one in the earlier column comes a tenth of the unit of time before; an exit at time 0 comes half a unit after.
episodes <- function(times, exit, covariates, absorbing = "dead") {
  rows <- lapply(seq_along(exit), function(id) {
    entered <- sort(unlist(times[id, , drop = FALSE]))
    last <- match(TRUE, names(entered) %in% absorbing)
    entered <- if (is.na(last)) c(entered[entered < exit[id]], censored = exit[id]) else entered[1:last]
    stop <- pmax(unname(entered), 0.5)
    for (i in rev(seq_along(stop)[-1])) stop[i - 1] <- min(stop[i - 1], stop[i] - 0.1)
    list(id = rep(id, length(stop)), start = c(0, head(stop, -1)), stop = stop,
         from = c("entry", head(names(entered), -1)), to = names(entered))
  })
  table <- as.data.frame(lapply(setNames(nm = names(rows[[1]])), function(key) unlist(lapply(rows, `[[`, key))))
  list(table = cbind(table, covariates[table$id, , drop = FALSE]), covariates = names(covariates))
}

survival_cohorts <- function() {
  relapse <- colon[colon$etype == 1, ]
  death <- colon[colon$etype == 2, ]
  list(
    myeloid = with(myeloid, episodes(
      data.frame(remission = crtime, transplant = txtime, relapse = rltime, dead = when(futime, death)), futime,
      data.frame(arm_b = +(trt == "B"), male = +(sex == "m")))),
    mgus2 = with(mgus2, episodes(
      data.frame(progression = when(ptime, pstat), dead = when(futime, death)), futime,
      data.frame(age, male = +(sex == "M")))),
    colon = episodes(
      data.frame(recurrence = when(relapse$time, relapse$status), dead = when(death$time, death$status)), death$time,
      with(death, data.frame(treated = +(rx == "Lev+5FU"), age, node4))),
    rotterdam = with(rotterdam, episodes(
      data.frame(recurrence = when(rtime, recur), dead = when(dtime, death)), dtime, data.frame(age, nodes, grade))),
    flchain = with(flchain, episodes(
      data.frame(dead = when(futime, death)), futime, data.frame(age, male = +(sex == "M"), flc = flc.grp))))
}

mstate_cohorts <- function(folder) {
  found <- new.env()
  for (name in c("ebmt3", "ebmt4")) load(file.path(folder, paste0(name, ".RData")), found)
  list(
    ebmt3 = with(found$ebmt3, episodes(
      data.frame(recovered = when(prtime, prstat), failed = when(rfstime, rfsstat)), rfstime,
      data.frame(over_40 = +(age == ">40"), cml = +(dissub == "CML"), depleted = +(tcd == "TCD")), "failed")),
    ebmt4 = with(found$ebmt4, episodes(
      data.frame(recovered = when(rec, rec.s & !(ae.s & ae < rec)), adverse = when(ae, ae.s & !(rec.s & rec <= ae)),
                 both = when(pmax(rec, ae), rec.s & ae.s), relapse = when(rel, rel.s), dead = when(srv, srv.s)), srv,
      data.frame(over_40 = +(agecl == ">40"), under_20 = +(agecl == "<=20"), prophylaxis = +(proph == "yes")),
      c("relapse", "dead"))))
}

visits <- function(cohort) {
  table <- cohort$table
  entries <- transform(table[table$start == 0, ], time = 0, state = "entry", followed = 0)
  changes <- transform(table, time = table$stop, state = ifelse(table$to == "censored", table$from, table$to),
                       followed = 1)
  rbind(entries, changes)[c("id", "time", "state", "followed", cohort$covariates)]
}

# At every time of an event while enough are at risk: with fewer, the estimate jumps by more than its interval.
aalen_johansen <- function(table) {
  table$event <- factor(table$to, unique(c("censored", table$to)))
  fit <- survfit(Surv(start, stop, event) ~ 1, table, id = table$id, istate = table$from)
  at <- rowSums(fit$n.event) > 0 & rowSums(fit$n.risk) >= fewest_at_risk
  data.frame(time = fit$time[at], state = rep(fit$states, each = sum(at)), estimate = c(fit$pstate[at, ]),
             lower = c(fit$lower[at, ]), upper = c(fit$upper[at, ]))
}

cox_models <- function(cohort) {
  table <- cohort$table
  transitions <- unique(table[table$to != "censored", c("from", "to")])
  do.call(rbind, Map(function(from, to) {
    at_risk <- table[table$from == from, ]
    at_risk$event <- at_risk$to == to
    name <- paste(from, "->", to)
    if (sum(at_risk$event) < fewest_events) return(data.frame(transition = name, term = NA, estimate = NA, se = NA))
    fit <- coxph(reformulate(cohort$covariates, quote(Surv(start, stop, event))), at_risk)
    data.frame(transition = name, term = cohort$covariates, estimate = coef(fit), se = sqrt(diag(vcov(fit))))
  }, transitions$from, transitions$to))
}

folders <- commandArgs(TRUE)
cohorts <- c(survival_cohorts(), if (length(folders) > 1) mstate_cohorts(folders[2]))
for (name in names(cohorts)) {
  save_as <- function(table, suffix) {
    write.csv(table, file.path(folders[1], paste0(name, suffix, ".csv")), row.names = FALSE, na = "")
  }
  save_as(visits(cohorts[[name]]), "")
  save_as(aalen_johansen(cohorts[[name]]$table), "-aj")
  save_as(cox_models(cohorts[[name]]), "-cox")
}
writeLines(names(cohorts))

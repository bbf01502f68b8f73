\name{events}
\alias{events}
\alias{event}
\alias{visits}
\alias{episodes}
\title{Layouts of data}
\description{
Say which columns hold the times and states, for the argument \code{layout} of \code{\link{hazfit}}. A column is given by
its name, with or without quotes, or by an expression such as \code{status == 2}.
\describe{
\item{\code{events()}}{One row for each subject, who enters in the first state.}
\item{\code{visits()}}{One row for each visit, as in package \pkg{msm}. It allows entry in any state, recovery, and
  covariates that change.}
\item{\code{episodes()}}{Start-stop rows, as \code{survival::tmerge} and package \pkg{mstate} write them.}
}
}
\usage{
events(..., entry, id, birth, origin)

event(status, at, after, by, into = NULL)

visits(id, time, state, codes = NULL, exact = NULL, continuous, birth, origin,
       confirmed)

episodes(id, start, stop, event, codes = NULL, from, into, status, birth, origin)
}
\arguments{
\item{...}{Calls of \code{event()}, each named after the state that it enters.}
\item{entry}{The time of entry (left truncation). Without it, everyone enters at 0.}
\item{id}{The subject.}
\item{birth, origin}{A column of dates. Times that are dates become years since it.}
\item{status}{Whether the event, or in \code{episodes()} this row's transition, happened: 0 and 1, or logical.}
\item{at}{The exact time of the event, or of censoring.}
\item{after, by}{For an interval-censored event, the last time without it and the first with it.}
\item{into}{In \code{event()}, the states entered, where there are several. In \code{episodes()}, with \code{status}, the
  column with the target of each row's transition.}
\item{time, state}{The time of a visit and the state seen.}
\item{codes}{The state for each value of the column, as \code{c("1" = "well", "2" = "dead")}; or in a list, the set of
  states that a value may stand for. In \code{episodes()}, \code{"none"} is no transition. Without \code{codes}, the values
  are the states' names.}
\item{exact}{States whose time of entry is exact while the state just before is unknown, such as death.}
\item{continuous}{Whether the subject stayed in the previous row's state until exactly this time.}
\item{confirmed}{With \code{\link{misclassification}}: whether this row's state is certain.}
\item{start, stop}{The subject stays in one state from \code{start} to \code{stop}.}
\item{event}{The state entered at \code{stop}.}
\item{from}{The state during the row. By default it is the first state, and then the last one entered.}
}
\value{A description, for \code{\link{hazfit}}.}
\examples{
events(ill = event(dementia, after = last_healthy, by = first_ill),
       dead = event(death, at = exit), entry = entry_age)

if (hazfit_available() && requireNamespace("msm")) {
  hazfit(
    list("none -> mild" = ~ hieffusn, "mild -> moderate" = ~ hieffusn,
         "moderate -> severe" = ~ hieffusn),
    data = msm::psor, baseline = "constant",
    layout = visits(ptnum, months, state,
                    codes = c("1" = "none", "2" = "mild", "3" = "moderate", "4" = "severe"))
  )
}
}

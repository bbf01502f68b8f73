\name{states}
\alias{states}
\title{Each subject's probable true states}
\description{
The probability of each state given the subject's whole record, and the likeliest path. With \code{visits()} there is a row
for each visit; otherwise one at entry and one just before exit, which gives the chance of having died ill and
undiagnosed. \code{summary(fit)$missed_cases} has the total.
}
\usage{
states(fit, data = NULL, cores = getOption("hazfit.cores", 1))
}
\arguments{
\item{fit}{A fit of \code{\link{hazfit}}, \code{\link{idm}} or \code{\link{msm}}.}
\item{data}{The data that were fitted, as a data frame or the names of files. The default is the \code{data} of the fit's
  call. Any other data are refused.}
\item{cores}{As for \code{\link{hazfit}}.}
}
\value{A data frame with \code{id} (as text; without one in the layout, the row's name), \code{time}, \code{p_STATE} for each state,
and the factor \code{path}: the state on the likeliest sequence of states, as from \pkg{msm}'s \code{viterbi.msm}.}
\examples{
if (hazfit_available() && requireNamespace("msm")) {
  fit <- hazfit(
    list("well -> ill" = ~1, "well -> dead" = ~1, "ill -> dead" = ~1), msm::cav,
    visits(PTNUM, years, state, exact = "dead",
           codes = c("1" = "well", "2" = "ill", "3" = "ill", "4" = "dead")),
    baseline = "constant",
    misclassification = list("well as ill" = list(probability = 0.05),
                             "ill as well" = list(probability = 0.1))
  )
  head(states(fit))
}
}

\name{residuals.hazfit}
\alias{residuals.hazfit}
\title{Each subject's observed minus expected events}
\description{
For each transition, the derivative of a subject's log-likelihood in its linear predictor. With exact times that is the
martingale residual; otherwise it is its mean over the paths that fit the subject's record. It is not weighted.
}
\usage{
\method{residuals}{hazfit}(object, data = NULL, cores = getOption("hazfit.cores", 1), ...)
}
\arguments{
\item{object}{A fit of \code{\link{hazfit}}.}
\item{data}{The data that were fitted; any others are refused. The default is the \code{data} of the fit's call.}
\item{cores}{As in \code{\link{hazfit}}.}
\item{...}{Not used.}
}
\value{
A data frame with a row for each subject of the fit, in the order of the data: \code{id}, and a column for each transition.
\code{id} is the layout's identifier, as text; without one, the name of the subject's row in \code{data}.
}
\examples{
if (hazfit_available() && requireNamespace("survival")) {
  fit <- hazfit(list("alive -> dead" = ~ sex), survival::mgus2,
                events(dead = event(death, at = futime)))
  scatter.smooth(survival::mgus2$age, residuals(fit)[["alive -> dead"]])
}
}

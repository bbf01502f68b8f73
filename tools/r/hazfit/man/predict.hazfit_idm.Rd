\name{predict.hazfit_idm}
\alias{predict.hazfit_idm}
\alias{lifexpect}
\title{Predictions of idm(), under SmoothHazard's names}
\description{
Takes the arguments both of SmoothHazard's paper (\code{Z01}, \code{CI}, \code{lifexpect}) and of its later versions
(\code{newdata}, \code{lifeExpect}). With \code{from} in place of \code{s}, it is \code{\link{predict.hazfit}}.
}
\usage{
\method{predict}{hazfit_idm}(object, s, t = NULL, newdata = NULL, nsim = 2000,
        seed = 21, conf.int = 0.95, lifeExpect = FALSE, maxtime = NULL,
        Z01 = NULL, Z02 = NULL, Z12 = NULL, CI = TRUE, ...)

lifexpect(x, s, Z01 = NULL, Z02 = NULL, Z12 = NULL, nsim = 1000, CI = TRUE, ...)
}
\arguments{
\item{object, x}{A fit of \code{\link{idm}}.}
\item{s, t}{The start and the end.}
\item{newdata}{One row of covariates.}
\item{Z01, Z02, Z12}{Instead, each transition's covariates in the order of its coefficients; 0 by default. A covariate of
  several transitions must have one value.}
\item{nsim, seed}{The number of draws behind the intervals, and their seed.}
\item{conf.int, CI}{The level of the intervals, and whether to have any.}
\item{lifeExpect}{Whether to give life expectancies: to the last knot of splines, or for Weibull baselines to
  \code{maxtime}.}
\item{maxtime}{By default, infinity.}
\item{...}{Arguments of \code{\link{predict.hazfit}}, with \code{from}.}
}
\value{
A list with the estimate and limits of \code{p00}, \code{p01}, \code{p11}, \code{p12}, \code{p02_0}, \code{p02_1},
\code{p02}, \code{F01} and \code{F0.}; or of \code{LE.00}, \code{LE.0.}, \code{LE.01}, \code{LE.11} and \code{LTR}. The
states are 0 healthy, 1 ill and 2 dead. \code{$transprob} is the same as a data frame, with the restricted mean \code{RM}.

\code{lifexpect} returns \code{life.in.0.expectancy}, \code{life.expectancy.nondis} and \code{life.expectancy.dis}.
}
\examples{
if (hazfit_available() && requireNamespace("survival")) {
  fit <- idm(Hist(ptime, pstat) ~ sex, Hist(futime, death) ~ sex,
             data = survival::mgus2, conf.int = FALSE)
  print(predict(fit, s = 0, t = 120, newdata = data.frame(sex = "F"), nsim = 200))
  lifexpect(fit, s = 12, CI = FALSE)
}
}

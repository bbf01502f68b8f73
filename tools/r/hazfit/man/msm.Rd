\name{msm}
\alias{msm}
\alias{qmatrix.msm}
\alias{pmatrix.msm}
\alias{totlos.msm}
\alias{hazard.msm}
\alias{ematrix.msm}
\title{The calls of package msm}
\description{
Fits a Markov model with constant or piecewise constant intensities to panel data, with the main arguments and the
estimates of package \pkg{msm}. An argument that is not supported is an error that names the alternative.
}
\usage{
msm(formula, subject = NULL, data, qmatrix, ..., obstype = NULL,
    covariates = NULL, covinits = NULL, constraint = NULL, qconstraint = NULL,
    deathexact = NULL, death = NULL, exacttimes = FALSE, censor = NULL,
    censor.states = NULL, pci = NULL, subj.weights = NULL, cl = 0.95,
    fixedpars = NULL, center = TRUE, na.action = stats::na.omit,
    ematrix = NULL, obstrue = NULL, misccovariates = NULL, misccovinits = NULL,
    initprobs = NULL, est.initprobs = FALSE)

qmatrix.msm(x, covariates = "mean", ci = "normal", cl = 0.95, B = 2000, t = NULL)

pmatrix.msm(x, t = 1, t1 = 0, covariates = "mean", ci = "none", cl = 0.95,
            B = 2000)

totlos.msm(x, start = 1, tot = Inf, covariates = "mean", ci = "none",
           cl = 0.95, B = 2000)

hazard.msm(x, hazard.scale = 1, cl = 0.95)

ematrix.msm(x, covariates = "mean")
}
\arguments{
\item{formula}{\code{state ~ time}, with the states numbered from 1.}
\item{subject, subj.weights}{The subject and its case weight, evaluated in \code{data}.}
\item{data}{A data frame with one row for each observation.}
\item{qmatrix}{Positive where a transition is allowed. Its row names name the states. The values matter only with
  \code{fixedpars}.}
\item{obstype}{By row: 1 for a visit, 2 for an exact transition from the previous row's state, and 3 for an exact time of
  entry from an unknown state.}
\item{exacttimes}{Whether every row has \code{obstype} 2.}
\item{deathexact, death}{The states whose rows have \code{obstype} 3; \code{TRUE} is the last state.}
\item{covariates}{In \code{msm}, a formula for all transitions, or a list of them named like \code{"1-2"}. In the other
  functions, \code{"mean"}, \code{0} or a named list of values.}
\item{constraint, qconstraint}{Equal numbers make the effects of a covariate, or the baseline intensities, equal.}
\item{censor, censor.states}{Codes for a state that is known only to be in a set, and those sets. The default set is all
  living states.}
\item{pci}{The times at which the intensities change. Where an absorbing state is seen only at visits, it may have been
  entered before such a time; \pkg{msm} 1.7 gives a lower likelihood there.}
\item{fixedpars, covinits}{\code{fixedpars = TRUE} evaluates the model at \code{qmatrix} and \code{covinits}.}
\item{ematrix}{Positive where the state of the row may be recorded as that of the column. The values are starting values.}
\item{obstrue}{By row: 1 where the state is true. Rows with \code{obstype} 2, and those before them, must be.}
\item{misccovariates, misccovinits}{A formula for the log odds of every error, and starting values for each covariate.}
\item{initprobs, est.initprobs}{The share of each true state at the first visit, by default all in state 1; and whether
  those that are not 0 are estimated.}
\item{center}{Whether \code{qmatrix} and \code{qconstraint} hold at the mean covariates, or at 0.}
\item{na.action}{Rows with a missing value are left out with a warning, unless this is \code{na.fail}.}
\item{cl}{The level of intervals.}
\item{...}{Settings of msm's optimizer, such as \code{control} and \code{gen.inits}, which are not needed. Other
  hidden Markov models (\code{hmodel}), constraints on errors and \code{initcovariates} are refused.}
\item{x}{A fit of this \code{msm}.}
\item{ci, B}{\code{"none"}, or \code{"normal"} for intervals from \code{B} draws of the parameters.}
\item{t, t1}{For \code{pmatrix.msm}, the length and the start of the interval. For \code{qmatrix.msm} with \code{pci},
  the time; by default the first.}
\item{start, tot}{The number of the state at time 0, and the end.}
\item{hazard.scale}{The increase of each covariate.}
}
\value{
\code{msm} returns a fit with the component \code{minus2loglik}, for which all of \code{\link{hazfit}}'s methods but
\code{simulate} work. \code{qmatrix.msm} and \code{pmatrix.msm} return a matrix, or with intervals the matrices
\code{estimates}, \code{L} and \code{U}. \code{totlos.msm} returns the expected time in each living state, and
\code{hazard.msm} a matrix of hazard ratios for each covariate. \code{ematrix.msm} returns the probability of each
record (column) in each true state; the printed fit has their intervals. For a state with several errors, \pkg{msm} 1.7
gives wider ones than its own covariance implies.
}
\examples{
if (hazfit_available() && requireNamespace("msm")) {
  allowed <- rbind(c(0, 1, 0, 1), c(1, 0, 1, 1), c(0, 1, 0, 1), 0)
  fit <- msm(state ~ years, subject = PTNUM, data = msm::cav, qmatrix = allowed,
             deathexact = 4, covariates = list("1-2" = ~ dage + sex))
  print(hazard.msm(fit))
  pmatrix.msm(fit, t = 10)
}
}

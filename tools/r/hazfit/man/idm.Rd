\name{idm}
\alias{idm}
\alias{shr}
\alias{plot.hazfit_idm}
\alias{plot.hazfit_shr}
\title{The calls of package SmoothHazard}
\description{
\code{idm} fits the illness-death model and \code{shr} a survival model, with the arguments, defaults and estimates of
package \pkg{SmoothHazard}. For new analyses prefer \code{\link{hazfit}}, whose default curves are more accurate.
}
\usage{
idm(formula01, formula02, formula12, data, maxiter = 200, eps = c(5, 5, 3),
    n.knots = c(7, 7, 7), knots = "equidistant", CV = FALSE,
    kappa = c(1e6, 5e5, 2e4), method = "Weib", conf.int = 0.95,
    print.iter = FALSE, subset = NULL, na.action = stats::na.fail)

shr(formula, data, eps = c(5, 5, 3), n.knots = 7, knots = "equidistant",
    CV = FALSE, kappa = 10000, conf.int = 0.95, maxiter = 200,
    method = "Weib", print.iter = FALSE, na.action = stats::na.omit)
}
\arguments{
\item{formula01, formula}{The illness, or the event: \code{Hist(time, event, entry) ~ covariates}, with
  \code{time = list(left, right)} if it is interval-censored. \code{Surv()} works too. \pkg{prodlim} is not needed.}
\item{formula02}{Death, likewise, and the covariates of death without illness.}
\item{formula12}{The covariates of death after illness. The default is those of \code{formula02}.}
\item{data}{A data frame.}
\item{method}{\code{"Weib"} for Weibull baselines, or \code{"Splines"} for penalized M-splines.}
\item{n.knots}{The number of knots of each transition.}
\item{knots}{\code{"equidistant"}, \code{"quantiles"} (of the distinct times), or the knots themselves: a vector, or a list
  of vectors by transition. With two, the first also serves death after illness.}
\item{kappa}{The smoothing parameter of each transition.}
\item{CV}{Whether to choose \code{kappa} by approximate cross-validation, in the model without covariates. The search
  is hazfit's, and may find a better score than SmoothHazard's.}
\item{maxiter}{The most iterations.}
\item{conf.int}{The level of the stored bands, or \code{FALSE} for none.}
\item{eps, print.iter}{Accepted, and without effect: the program has its own tolerance, and shows progress by itself.}
\item{subset, na.action}{As in \code{\link[stats]{lm}}.}
}
\details{
Standard errors come from exact derivatives, so they differ from SmoothHazard's in about the third digit. Impossible
records, such as a visit after death, are an error here.

\code{plot} draws the baselines. For \code{idm} it takes \code{conf.int}, \code{citype}, \code{transition}, \code{legend},
\code{add} and arguments such as \code{axis1.at}; for \code{shr}, \code{confint} and \code{type = "hazard"}.
}
\value{
A fit, for which all of \code{\link{hazfit}}'s methods but \code{simulate} work; its states are \code{healthy},
\code{ill} and \code{dead}. It also has SmoothHazard's components \code{coef}, \code{se}, \code{HR}, \code{loglik}
(penalized; without and with covariates), \code{converged}, \code{N}, \code{NC} and \code{modelPar}; or \code{kappa},
\code{knots01}, \code{theta01} and so on; and \code{time} with \code{intensity01}, or \code{hazard} and \code{surv}, and
their limits. Use \code{vcov} in place of \code{V}.
}
\references{
Touraine C, Gerds TA, Joly P (2017). SmoothHazard: an R package for fitting regression models to interval-censored
observations of illness-death models. \emph{Journal of Statistical Software} 79(7).
}
\seealso{\code{\link{predict.hazfit_idm}}}
\examples{
if (hazfit_available() && requireNamespace("survival")) {
  fit <- idm(Hist(ptime, pstat) ~ sex, Hist(futime, death) ~ sex,
             data = survival::mgus2, conf.int = FALSE)
  print(fit)
  shr(Hist(futime, death) ~ sex, data = survival::mgus2, conf.int = FALSE)
}
}

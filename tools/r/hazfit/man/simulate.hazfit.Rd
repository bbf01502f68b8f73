\name{simulate.hazfit}
\alias{simulate.hazfit}
\title{Draw new histories under a fit}
\description{
The parametric bootstrap. Each subject keeps the covariates, weight, cluster and time of entry of their first row, and gets
a new history under the fitted model, observed on a schedule of visits.
}
\usage{
\method{simulate}{hazfit}(object, nsim = 1, seed = NULL, newdata = NULL,
         follow_up = NULL, visit_gap = NULL, dropout = NULL, truth = FALSE, ...)
}
\arguments{
\item{object}{A fit of \code{\link{hazfit}}.}
\item{nsim}{The number of cohorts.}
\item{seed}{As for \code{\link[stats]{simulate}}.}
\item{newdata}{The subjects. The default is the \code{data} of the fit's call.}
\item{follow_up, visit_gap}{The length of follow-up and the time between visits: one number, or the ends of a uniform
  distribution. Give your study's own; a message states the defaults.}
\item{dropout}{The chance, at each visit, of missing it and all later ones.}
\item{truth}{Whether to add the true first time in each state.}
\item{...}{Not used.}
}
\value{A data frame in the fit's layout, which \code{update(object, data = )} fits; or a list of \code{nsim} of them.}
\examples{
if (hazfit_available() && requireNamespace("survival")) {
  fit <- hazfit(list("alive -> dead" = ~ age + sex), survival::mgus2,
                events(dead = event(death, at = futime)))
  replicate <- simulate(fit, seed = 1, follow_up = c(60, 400))
  cbind(coef(fit), coef(update(fit, data = replicate)))
}
}

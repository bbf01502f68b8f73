\name{predict.hazfit}
\alias{predict.hazfit}
\title{Probabilities, life expectancies and rates}
\description{Predicts for a subject who is in a living state at the time \code{from}, with pointwise intervals.}
\usage{
\method{predict}{hazfit}(object, newdata = NULL, from, to = NULL, within = NULL,
        what = NULL, start = NULL,
        type = c("profiles", "standardized", "subjects"), at = NULL,
        versus = NULL, contrast = NULL, since = NULL, draws = NULL,
        level = NULL, seed = NULL, bands = NULL,
        cores = getOption("hazfit.cores", 1), frailty = NULL, ...)
}
\arguments{
\item{object}{A fit.}
\item{newdata}{A data frame of covariates, or the names of files. In profiles, a covariate that is left out takes its
  reference value, and a message says so.}
\item{from, to}{Times. Each \code{from} is paired with each \code{to} that is not before it. Without \code{to}, the
  prediction goes as far as the model does. For \code{type = "subjects"}, \code{from} may name a column.}
\item{within}{Instead of \code{to}: the time after each \code{from}.}
\item{what}{Any of \code{"probability"} (of each state at \code{to}), \code{"transitions"} (expected by then: cumulative
  incidence, lifetime risk), \code{"years"} (in each state), \code{"life_expectancy"}, \code{"prevalence"} (among the
  living), \code{"incidence"} (of each event, among those free of it) and \code{"intensity"}. The default is all.}
\item{start}{The states at \code{from}. The default is every living state.}
\item{type}{\code{"profiles"} predicts for each of up to 4,096 rows. \code{"standardized"} averages over the cohort in
  \code{newdata}. \code{"subjects"} gives estimates without intervals for any number of rows.}
\item{at}{A named list of values that everyone is given.}
\item{versus}{Likewise for a second prediction, with which the first is compared.}
\item{contrast}{\code{"difference"} (the default) or \code{"ratio"}.}
\item{since}{In a model with \code{duration} or \code{clock = "reset"}, the time already spent in the state at
  \code{from}.}
\item{draws, level, seed}{The number of parameter vectors behind the intervals (2,000; 0 for none), their level (0.95) and
  the seed (1). R's random stream is not used.}
\item{bands}{\code{"bayesian"} gives intensities the band of Joly et al. (2002).}
\item{cores}{As in \code{\link{hazfit}}.}
\item{frailty}{In a model with a frailty: \code{"median"} (the default), a number of standard deviations above it, or
  \code{"average"} for a population whose frailty is normal at \code{from}.}
\item{...}{Not used.}
}
\value{
A data frame with the columns \code{quantity}, \code{start}, \code{target}, \code{from}, \code{to}, \code{estimate},
\code{lower} and \code{upper}; for profiles, after the row's number and its columns of \code{newdata}. For
\code{type = "subjects"}, one row for each row of \code{newdata} and one column for each estimate.
}
\examples{
if (hazfit_available() && requireNamespace("survival")) {
  fit <- hazfit(list("alive -> dead" = ~ age + sex), survival::mgus2,
                events(dead = event(death, at = futime)))
  print(predict(fit, data.frame(age = 70, sex = c("F", "M")),
                from = 0, to = 120, what = "probability"))
  # Months that women live longer within ten years, at the cohort's ages
  predict(fit, survival::mgus2, from = 0, to = 120, what = "life_expectancy",
          type = "standardized", at = list(sex = "F"),
          versus = list(sex = "M"), draws = 100)
}
}

\name{summary.hazfit}
\alias{summary.hazfit}
\alias{print.hazfit}
\alias{coef.hazfit}
\alias{vcov.hazfit}
\alias{confint.hazfit}
\alias{logLik.hazfit}
\alias{nobs.hazfit}
\alias{anova.hazfit}
\alias{update.hazfit}
\alias{tidy.hazfit}
\alias{glance.hazfit}
\alias{tidy}
\alias{glance}
\title{Estimates and tests of a fit}
\description{
\code{coef}, \code{vcov}, \code{confint} and \code{tidy} give the log hazard ratios, named like
\code{"healthy -> ill: sex=M"}. A level without events has \code{NA}. \code{summary} adds the baselines, the tests of
terms and who was left out. \code{logLik} is unpenalized and has the effective degrees of freedom, so \code{AIC} allows for
smoothing; \code{nobs} counts subjects. \code{tidy} and \code{glance} serve \code{mice::pool} and table packages.
}
\usage{
\method{summary}{hazfit}(object, ...)

\method{anova}{hazfit}(object, ..., test = "Chisq")

\method{update}{hazfit}(object, model, ..., evaluate = TRUE)

\method{tidy}{hazfit}(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...)

\method{glance}{hazfit}(x, ...)
}
\arguments{
\item{object, x}{A fit.}
\item{...}{For \code{anova}, further fits. For \code{update}, arguments of the call to change.}
\item{test}{Ignored: the tests are chi-square tests.}
\item{model}{A formula such as \code{~ . + age}, which changes every transition; or a list such as
  \code{list("healthy -> ill" = ~ . - sex)}, which changes those that it names.}
\item{evaluate}{Whether to fit the new call, or to return it.}
\item{conf.int, conf.level}{Whether to add confidence limits, and their level.}
\item{exponentiate}{Whether to give hazard ratios.}
}
\details{
\code{anova} of one fit has a Wald test for each term, with a factor's levels tested together. Of several, it tests each
against the one before: by the likelihood ratio, or for penalized fits and robust errors by a Wald test of the terms that
the smaller leaves out. That is also the way to test the columns of \code{ns(x, 3)} together. Where the data differ or the
models are not nested, it says so and gives no test.
}
\value{
\code{summary} returns the list of \command{hazfit summary --json}, which prints as tables. \code{anova}, \code{tidy} and
\code{glance} return data frames, and \code{update} a fit.
}
\examples{
if (hazfit_available() && requireNamespace("survival")) {
  fit <- hazfit(list("alive -> dead" = ~ age + sex), survival::mgus2,
                events(dead = event(death, at = futime)))
  print(summary(fit))
  print(tidy(fit, conf.int = TRUE, exponentiate = TRUE))
  anova(fit, update(fit, ~ . + I(age^2)))
}
}

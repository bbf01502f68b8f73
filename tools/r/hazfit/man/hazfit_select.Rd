\name{hazfit_select}
\alias{hazfit_select}
\alias{read_selection}
\alias{write_chosen_model}
\alias{coef.hazfit_selection}
\alias{plot.hazfit_selection}
\alias{print.hazfit_selection}
\alias{tidy.hazfit_selection}
\title{Select among many columns by the lasso or the elastic net}
\description{
Adds the candidates to each transition, and for each \code{lambda} minimizes
\code{-loglik / subjects + lambda * sum(alpha * abs(b) + (1 - alpha) * b^2 / 2)}, with \code{b} on columns scaled to
variance 1, as \pkg{glmnet} does. The model's own terms are not penalized. Cross-validation finds the best \code{lambda},
and the largest within one standard error of it.
}
\usage{
hazfit_select(model, data, layout = NULL, candidates, ..., on = NULL,
              alpha = 1, lambda = NULL, nlambda = 50, folds = 10,
              seed = 1, baseline = "pspline", weights = NULL,
              cluster = NULL, subset = NULL,
              na.action = getOption("na.action"), where = NULL,
              drop_invalid = FALSE,
              cores = getOption("hazfit.cores", 1))

read_selection(path)

write_chosen_model(selection, file, lambda = c("best", "one-se"))

\method{coef}{hazfit_selection}(object, lambda = "best", ...)

\method{tidy}{hazfit_selection}(x, ...)

\method{plot}{hazfit_selection}(x, ...)
}
\arguments{
\item{model, data, layout, baseline, weights, subset, na.action, where, drop_invalid, cores}{As for
  \code{\link{hazfit}}.}
\item{candidates}{Names of numeric columns of \code{data}, in which \code{*} stands for any characters and \code{?} for
  one. Or a matrix with column names, and a row for each row of \code{data}. A missing value is replaced by its column's
  mean, with a warning.}
\item{...}{For \code{hazfit_select}, further keys of the model file. For \code{plot}, graphical parameters.}
\item{on}{The transitions that get the candidates, such as \code{"healthy -> ill"}. By default, all.}
\item{alpha}{From 0 for ridge regression to 1 for the lasso.}
\item{lambda, nlambda}{For \code{hazfit_select}: one number, or the two ends of \code{nlambda} log-spaced values. By
  default there are 50, from the one at which selection begins. Elsewhere \code{"best"} or \code{"one-se"}, which without
  cross-validation mean the smallest; \code{coef} also takes a value of the path.}
\item{folds, seed}{The number of folds, or 0 for no cross-validation; and their seed.}
\item{cluster}{Clusters, evaluated in \code{data}, each of which stays in one fold.}
\item{path}{A file that \command{hazfit select} wrote.}
\item{selection, object, x}{A selection.}
\item{file}{The model file to write, for \code{hazfit(file, data)}.}
}
\value{
An object of class \code{hazfit_selection}, which holds no subject's data. It has \code{lambda_best},
\code{lambda_one_se}, and the data frame \code{path}, whose \code{cv} is minus the held-out log-likelihood for each
subject. \code{coef} gives the log hazard ratios that are not zero, in the columns' own units, and \code{tidy} those at
every \code{lambda}. \code{plot} draws \code{cv}, with the number of terms selected on top;
\code{\link{write_report}} also draws the coefficients.
}
\section{Warning}{
The intervals and p-values of a chosen model that is refitted to the same data ignore the selection, and are too narrow.
}
\examples{
if (hazfit_available() && requireNamespace("survival")) {
  selection <- hazfit_select(
    list("alive -> dead" = ~ age), survival::pbc[1:312, ],
    events(dead = event(status == 2, at = time)),
    candidates = c("bili", "albumin", "protime", "ast", "alk.phos"),
    baseline = "weibull", folds = 3
  )
  coef(selection, "one-se")
}
}

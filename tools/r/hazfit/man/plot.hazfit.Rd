\name{plot.hazfit}
\alias{plot.hazfit}
\title{Draw intensities, probabilities or life expectancies}
\description{Draws a panel for each transition or state, with a curve and its band for each row of \code{newdata}.}
\usage{
\method{plot}{hazfit}(x,
     what = c("intensity", "probability", "prevalence", "life_expectancy"),
     newdata = NULL, from = NULL, to = NULL, start = NULL, draws = NULL,
     level = NULL, ...)
}
\arguments{
\item{x}{A fit.}
\item{what}{The quantity. Life expectancy is drawn against the time from which it is counted.}
\item{newdata, draws, level}{As in \code{\link{predict.hazfit}}.}
\item{from, to}{The range of time. The default is that of the data, or for life expectancy its first three quarters.}
\item{start}{The state at \code{from}. For probabilities and prevalence the default is the first state.}
\item{...}{Arguments of \code{plot.default}, such as \code{log = "y"}, \code{col} or \code{xlab}.}
}
\value{The predictions that were drawn, invisibly.}
\examples{
if (hazfit_available() && requireNamespace("survival")) {
  fit <- hazfit(list("alive -> dead" = ~ age + sex), survival::mgus2,
                events(dead = event(death, at = futime)))
  plot(fit, newdata = data.frame(age = 70, sex = c("F", "M")), log = "y", draws = 200)
}
}

\name{misclassification}
\alias{misclassification}
\title{Diagnoses that can be wrong}
\description{
With the layout \code{\link{visits}}, \code{\link{hazfit}} takes two further arguments that make the true states hidden.
\describe{
\item{\code{misclassification}}{A list named like \code{"ill as healthy"}: true state, then recorded. Each item is the
  starting value of that error's probability, a formula for its log odds, \code{NULL}, or a list of \code{probability},
  \code{known}, \code{covariates}, \code{initial} and \code{fixed}. Covariates have the value in the visit's own row.}
\item{\code{entry_state}}{\code{"recorded"} (the default) takes the first visit as true. With \code{"estimated"}, or
  shares such as \code{c(healthy = 0.95, ill = 0.05)}, it may be wrong like any other.}
}
Intensities and predictions are then of true states. The fit's \code{summary$misclassification} and
\code{summary$entry_state} are data frames of the estimates.
}
\examples{
if (hazfit_available() && requireNamespace("msm")) {
  hazfit(
    list("well -> ill" = ~ dage, "well -> dead" = ~ 1, "ill -> dead" = ~ 1),
    data = msm::cav, baseline = "constant",
    layout = visits(PTNUM, years, state, exact = "dead", confirmed = firstobs,
                    codes = c("1" = "well", "2" = "ill", "3" = "ill", "4" = "dead")),
    misclassification = list("ill as well" = ~ sex,
                             "well as ill" = list(probability = 0.01, known = TRUE))
  )
}
}

\name{write_report}
\alias{write_report}
\title{Write the HTML report}
\description{
Writes one file that works offline and holds no subject's data: hazard ratios, intensities, probabilities, life
expectancies and goodness of fit. Several fits are overlaid and compared.
}
\usage{
write_report(..., file, at = NULL, title = NULL, from = NULL, to = NULL,
             time_label = NULL, draws = NULL, seed = NULL)
}
\arguments{
\item{...}{Fits, whose names label them. Or one result of \code{\link{hazfit_select}}, whose path is drawn.}
\item{file}{The file to write.}
\item{at}{A named list of covariates for the curves.}
\item{title, time_label}{The heading, and the title of the time axis.}
\item{from, to}{The range of time that is drawn.}
\item{draws, seed}{As in \code{\link{predict.hazfit}}.}
}
\value{\code{file}, invisibly.}
\examples{
if (hazfit_available() && requireNamespace("survival")) {
  fit <- hazfit(list("alive -> dead" = ~ age + sex), survival::mgus2,
                events(dead = event(death, at = futime)))
  write_report(fit, file = tempfile(fileext = ".html"), draws = 200,
               at = list(age = 70, sex = "F"), time_label = "Months")
}
}

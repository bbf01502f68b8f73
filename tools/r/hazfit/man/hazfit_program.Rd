\name{hazfit_program}
\alias{hazfit_program}
\alias{hazfit_available}
\title{Find the program}
\description{
This package computes nothing itself: it runs the program \command{hazfit}, version 1.2.0 or later. That is the one named
by \code{options(hazfit.program = "PATH")}, or else the first on the \env{PATH}. To install it, unpack its bundle, or run
\command{tools/build} in its source; \file{docs/install.md} there has the details.
}
\usage{
hazfit_program()

hazfit_available()
}
\value{
\code{hazfit_program} returns the path, with the attribute \code{version}, or stops with an error of class
\code{hazfit_program_error}. \code{hazfit_available} returns whether it would succeed.
}
\examples{
if (hazfit_available()) hazfit_program()
}

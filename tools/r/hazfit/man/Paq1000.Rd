\name{Paq1000}
\docType{data}
\alias{Paq1000}
\title{The Paquid sample of package SmoothHazard}
\description{
So that scripts written for \pkg{SmoothHazard} run unchanged, \code{data(Paq1000)} loads that package's sample of 1,000
subjects of the Paquid cohort. The data are not part of this package. They are taken from \pkg{SmoothHazard} if it is
installed, or else from \file{data/Paq1000.txt} under the folder in which R started. Failing both, an object of that name is left as
it is; and if there is none, a message says so and the data frame is empty.
}
\usage{data(Paq1000)}
\source{Package \pkg{SmoothHazard}, by Touraine, Gerds and Joly.}
\keyword{datasets}

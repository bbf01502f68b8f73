\name{read_fit}
\alias{read_fit}
\alias{write_fit}
\alias{write_model}
\alias{write_data}
\alias{slurm}
\title{Move an analysis between R and a cluster}
\description{
\code{write_model} writes the model file of a fit, with which \command{hazfit fit} repeats it. \code{write_data} writes
the columns that this model uses, those that R computed included, as an HDF5 cohort file; it holds subjects' data.
\code{write_fit} writes the result file, and \code{read_fit} reads one, wherever it was made.

With \code{submit = slurm(folder)}, \code{\link{hazfit}} writes the model and the data into a new folder, queues the fit
and its report, and returns at once.
}
\usage{
read_fit(path)

write_fit(fit, file)

write_model(fit, file)

write_data(fit, data, file)

slurm(folder, ranks = NULL, nodes = NULL, memory = NULL, time = NULL,
      site = NULL, dry_run = FALSE)
}
\arguments{
\item{path}{A result file; or a submitted job or its folder, in which case the fit also knows its formulas.}
\item{fit}{A fit.}
\item{file}{The file to write.}
\item{data}{A data frame with the fit's variables. The fit's \code{subset} is applied to it.}
\item{folder}{A new folder that every node can see. A data frame is kept there as \file{cohort.h5}.}
\item{ranks, nodes, memory, time}{The processes, the nodes, the memory of each process (\code{"2G"}) and the time limit
  (\code{"2:00:00"}).}
\item{site}{A file of the cluster's settings: see \file{docs/cluster.md} of the program.}
\item{dry_run}{Whether only to show the \command{sbatch} commands.}
}
\value{\code{read_fit} returns a fit, and \code{slurm} a value for \code{submit}. The others return \code{file}, invisibly.}
\examples{
if (hazfit_available() && requireNamespace("survival")) {
  fit <- hazfit(list("alive -> dead" = ~ age + sex), survival::mgus2,
                events(dead = event(death, at = futime)))
  model <- write_model(fit, tempfile(fileext = ".yaml"))
  cohort <- write_data(fit, survival::mgus2, tempfile(fileext = ".h5"))
  writeLines(readLines(model))
  print(all.equal(coef(hazfit(model, cohort)), coef(fit)))
  update(fit, submit = slurm(tempfile(), ranks = 16, dry_run = TRUE))
}
}

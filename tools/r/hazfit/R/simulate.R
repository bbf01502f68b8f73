# New histories under a fitted model.

# As for other simulate() methods, R's own random stream chooses the seeds, and is put back if `seed` is given.
simulation_seeds <- function(count, seed) {
  if (!is.null(seed)) {
    if (!exists(".Random.seed", globalenv())) stats::runif(1)
    before <- get(".Random.seed", globalenv())
    on.exit(assign(".Random.seed", before, globalenv()))
    set.seed(seed)
  }
  sample.int(.Machine$integer.max, count)
}

simulate.hazfit <- function(object, nsim = 1, seed = NULL, newdata = NULL, follow_up = NULL, visit_gap = NULL,
                            dropout = NULL, truth = FALSE, ...) {
  refuse_others("simulate.hazfit", ...)
  if (!is.null(object$matrices)) refuse("simulate() does not take a fit of idm(), shr() or msm(). Use hazfit().")
  newdata <- newdata %||% eval(object$call$data, parent.frame())
  if (!is.data.frame(newdata)) refuse("`newdata` must be a data frame with the subjects' covariates and entry times.")
  columns <- newdata_columns(object, newdata, FALSE)
  interval <- function(range) if (!is.null(range)) paste(exact_text(range), collapse = ":")
  options <- flags(follow_up = interval(follow_up), visit_gap = interval(visit_gap), dropout = dropout, truth = truth)
  cohorts <- with_result(object, function(result, folder) {
    subjects <- file.path(folder, "cohort.h5")
    output <- file.path(folder, "simulated.csv")
    write_cohort(columns, subjects)
    lapply(simulation_seeds(nsim, seed), function(stream) {
      run_program(c("simulate", result, subjects, flags(output = output, seed = stream), options), folder,
                  rewording(folder, "newdata", attr(newdata, "row.names")))
      with_inputs(read_table(output), object, newdata)
    })
  })
  if (nsim == 1) cohorts[[1]] else cohorts
}

# The simulated table, with the covariates, weights and clusters as `newdata` has them.
with_inputs <- function(table, fit, newdata) {
  variables <- variables_for(fit, newdata)
  kept <- vapply(variables, function(variable) {
    any(variable$names %in% c(fit$summary$model$covariates, fit$design$weighting))
  }, NA)
  inputs <- setdiff(intersect(unlist(lapply(variables[kept], `[[`, "inputs")), names(newdata)), fit$design$times)
  computed <- setdiff(unlist(lapply(variables[kept], `[[`, "names")), fit$design$times)
  covariates <- as.data.frame(newdata)[table$row, inputs, drop = FALSE]
  row.names(covariates) <- NULL
  cbind(table[!names(table) %in% c("row", computed, inputs)], covariates)
}

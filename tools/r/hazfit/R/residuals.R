# Each subject's observed minus expected events.

residuals.hazfit <- function(object, data = NULL, cores = getOption("hazfit.cores", 1), ...) {
  refuse_others("residuals.hazfit", ...)
  if (!is.null(object$matrices)) refuse("residuals() does not take a fit of idm(), shr() or msm(). Use hazfit().")
  subject_table("residuals", object, data, parent.frame(), cores)
}

# The left side of a SmoothHazard formula, a call of prodlim's Hist() or survival's Surv(). It is read here, so neither
# package need be loaded. A response is list(left, right, status, entry); left and right are equal for an exact time.

hist_response <- function(time, event = NULL, entry = NULL, id = NULL, cens.code = "0") { # nolint: object_name_linter.
  if (!is.null(id)) refuse("Hist(id = ) is not supported. For several rows a subject, use hazfit() with episodes().")
  ends <- if (is.list(time) || is.matrix(time)) as.list(as.data.frame(time)) else list(time, time)
  if (length(ends) != 2) refuse("The `time` of Hist() is a vector, or a list of the left and the right ends.")
  if (is.null(event)) {
    status <- is.finite(ends[[2]])
  } else {
    codes <- if (is.logical(event)) as.integer(event) else unlabelled(event)
    kinds <- setdiff(as.character(unique(codes[!is.na(codes)])), as.character(cens.code))
    if (length(kinds) > 1) {
      refuse("The `event` of Hist() has the values ", listing(kinds), " besides the censoring code ", cens.code,
             ". Set `cens.code`; or for competing risks, use hazfit().")
    }
    status <- ifelse(is.na(codes), NA, codes %in% kinds)
  }
  list(left = ends[[1]], right = ends[[2]], status = status, entry = entry)
}

surv_response <- function(value) {
  type <- attr(value, "type")
  value <- unclass(value)
  status <- value[, "status"]
  switch(type,
    right = list(left = value[, 1], right = value[, 1], status = status == 1),
    counting = list(left = value[, 2], right = value[, 2], status = status == 1, entry = value[, 1]),
    # Status 0 is right-censored, 1 exact, 2 left-censored and 3 interval-censored.
    interval = list(left = ifelse(status == 2, -Inf, value[, 1]), right = ifelse(status == 3, value[, 2], value[, 1]),
                    status = status > 0),
    refuse("Surv(type = \"", type, "\") is not supported. Use hazfit().")
  )
}

read_response <- function(formula, data, argument) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    refuse("`", argument, "` needs a left side, as in Hist(time = list(l, r), event = ill, entry = e) ~ sex.")
  }
  side <- formula[[2]]
  if (function_name(side) == "Hist") {
    side[[1]] <- hist_response
    return(eval(side, data, environment(formula)))
  }
  value <- eval(side, data, environment(formula))
  if (!inherits(value, "Surv")) refuse("The left side of `", argument, "` must be a call of Hist() or Surv().")
  surv_response(value)
}

# Without an event, the right end says nothing.
with_right_end <- function(response) {
  response$right <- ifelse(response$status %in% FALSE, response$left, response$right)
  response
}

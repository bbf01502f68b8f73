# The terms random(x): their standard deviations, and the shrunken effects of their levels.

random_sd <- function(fit) {
  check_fit(fit)
  rows <- fit$summary$random_effects
  data.frame(
    transition = as.character(rows$transition), term = as.character(rows$term), levels = as.integer(rows$levels),
    sd = as.double(rows$sd), lower = as.double(rows$lower), upper = as.double(rows$upper)
  )
}

random_effects <- function(fit, level = 0.95) {
  terms <- random_sd(fit)
  effects <- do.call(rbind, as.list(fit$summary$random_effects$effects))
  estimate <- as.double(effects$estimate)
  error <- as.double(effects$se)
  margin <- stats::qnorm((1 + level) / 2) * error
  data.frame(
    transition = rep(terms$transition, terms$levels), term = rep(terms$term, terms$levels),
    level = as.character(effects$level), estimate = estimate, std.error = error, conf.low = estimate - margin,
    conf.high = estimate + margin
  )
}

ranef.hazfit <- function(object, ...) random_effects(object, ...) # nolint: object_name_linter.

print_random_sd <- function(fit, digits) {
  terms <- random_sd(fit)
  if (nrow(terms) == 0) {
    return(invisible())
  }
  names(terms)[names(terms) %in% c("lower", "upper")] <- c("lower 95%", "upper 95%")
  print(terms, digits = digits, row.names = FALSE)
  cat("\n")
}

# Which of a list of settings ask for the median level of a random term, or for the average over its levels.
is_level_word <- function(fit, settings) {
  words <- vapply(settings, function(value) is.character(value) && all(grepl("^[(]?(median|average)[)]?$", value)), NA)
  words & paste0("random(", names(settings), ")") %in% fit$summary$random_effects$term
}

# Figures of predictions. A curve is a data frame with the columns time, estimate, lower and upper.

curve_colours <- function(count) rep_len(grDevices::palette.colors(8, "Okabe-Ito")[c(6, 7, 4, 8, 2, 3, 1)], count)

draw_curve <- function(curve, colour, lwd = 2, lty = 1, bars = FALSE) {
  band <- curve[is.finite(curve$lower) & is.finite(curve$upper), ]
  if (bars) {
    graphics::segments(band$time, band$lower, band$time, band$upper, col = colour)
  } else {
    graphics::polygon(c(band$time, rev(band$time)), c(band$lower, rev(band$upper)),
                      col = grDevices::adjustcolor(colour, 0.2), border = NA)
  }
  graphics::lines(curve$time, curve$estimate, col = colour, lwd = lwd, lty = lty)
}

# An empty frame that holds the curves and their bands, unless `settings` (arguments of plot()) say otherwise.
draw_frame <- function(curves, settings) {
  all <- do.call(rbind, curves)
  values <- unlist(all[c("estimate", "lower", "upper")])
  values <- if (grepl("y", settings$log %||% "")) values[values > 0] else c(0, values)
  frame <- list(x = range(all$time), y = range(values, finite = TRUE), type = "n", las = 1, bty = "l")
  do.call(graphics::plot, utils::modifyList(frame, without_nulls(settings)))
}

draw_legend <- function(labels, colours, lwd = 2, lty = 1, place = "topleft") {
  graphics::legend(place, legend = labels, col = colours, lwd = lwd, lty = lty, bty = "n")
}

profile_labels <- function(newdata) {
  do.call(paste, c(Map(function(name, values) paste(name, "=", values), names(newdata), newdata), sep = ", "))
}

# One panel for each value of `panel`, and in it one curve for each profile.
draw_panels <- function(table, labels, settings) {
  panels <- split(table, factor(table$panel, unique(table$panel)))
  if (length(panels) > 1) {
    grid <- if (length(panels) <= 3) c(1, length(panels)) else grDevices::n2mfrow(length(panels))
    before <- graphics::par(mfrow = grid, mar = c(4, 5, 2.5, 1), mgp = c(3, 0.7, 0))
    on.exit(graphics::par(before))
  }
  for (name in names(panels)) {
    curves <- split(panels[[name]], panels[[name]]$profile %||% 1)
    colours <- rep_len(settings[["col"]] %||% curve_colours(length(curves)), length(curves))
    draw_frame(curves, utils::modifyList(list(main = name), settings))
    Map(draw_curve, curves, colours)
    if (length(curves) > 1 && name == names(panels)[1]) {
      rises <- curves[[1]]$estimate[1] < utils::tail(curves[[1]]$estimate, 1)
      draw_legend(labels, colours, place = if (isTRUE(rises)) "topleft" else "topright")
    }
  }
}

plot.hazfit <- function(x, what = c("intensity", "probability", "prevalence", "life_expectancy"), newdata = NULL,
                        from = NULL, to = NULL, start = NULL, draws = NULL, level = NULL, ...) {
  what <- match.arg(what)
  if (!is.null(newdata)) newdata <- as.data.frame(newdata)
  span <- x$summary$model$time_range
  # A Weibull intensity may be infinite at time 0.
  from <- from %||% (span[1] + if (what == "intensity") diff(span) / 1000 else 0)
  to <- to %||% (span[1] + diff(span) * if (what == "life_expectancy") 0.75 else 1)
  times <- seq(from, to, length.out = if (what == "life_expectancy") 31 else 101)
  ask <- function(...) predict.hazfit(x, newdata, what = what, draws = draws, level = level, ...)
  table <- switch(what,
    intensity = ask(from = from, to = times, start = start),
    life_expectancy = ask(from = times, start = start),
    ask(from = from, to = times, start = start %||% x$summary$model$states[1])
  )
  drawn <- table
  drawn$time <- if (what == "life_expectancy") table$from else table$to
  drawn$panel <- switch(what,
    intensity = table$target,
    life_expectancy = paste("From", table$start),
    paste0(table$target, ", from ", table$start)
  )
  titles <- c(intensity = "Intensity", probability = "Probability", prevalence = "Prevalence",
              life_expectancy = "Life expectancy")
  settings <- utils::modifyList(list(xlab = x$summary$model$time_label %||% "Time", ylab = titles[[what]]), list(...))
  draw_panels(drawn, if (!is.null(newdata)) profile_labels(newdata), settings)
  invisible(table)
}

# The three layouts of data. Each is the `data` section of a model file, with R expressions in place of columns.

column <- function(expression) if (!is.null(expression)) structure(list(expression), class = "hazfit_column")

# The arguments `names` of the calling function that were given, unevaluated.
columns_of <- function(names, frame = parent.frame()) {
  given <- names[!vapply(names, function(name) eval(call("missing", as.name(name)), frame), NA)]
  without_nulls(sapply(given, function(name) column(eval(call("substitute", as.name(name)), frame)), simplify = FALSE))
}

require_columns <- function(columns, required, caller) {
  absent <- setdiff(required, names(columns))
  if (length(absent) > 0) refuse(caller, "() needs ", listing(paste0("`", absent, "`")), ".")
  columns
}

new_layout <- function(keys, environment) {
  structure(list(keys = without_nulls(keys), environment = environment), class = "hazfit_layout")
}

# c(`1` = "well") or list(`99` = c("well", "mild")), as the model file's map from values to states.
state_codes <- function(codes) {
  if (!is.null(codes) && (is.null(names(codes)) || !all(nzchar(names(codes))))) {
    refuse("`codes` must be named by the values in the data, as in c(\"1\" = \"well\", \"2\" = \"dead\").")
  }
  if (!is.null(codes)) as.list(codes)
}

event <- function(status, at, after, by, into = NULL) {
  structure(c(list(into = into), columns_of(c("status", "at", "after", "by"))), class = "hazfit_event")
}

events <- function(..., entry, id, birth, origin) {
  items <- list(...)
  if (length(items) == 0 || !all(vapply(items, inherits, NA, "hazfit_event"))) {
    refuse("events() takes calls of event(), as in events(dead = event(died, at = exit), entry = age).")
  }
  items <- Map(function(item, name) {
    if (is.null(item$into) && !nzchar(name)) refuse("Name each event() after the state that it enters, or give `into`.")
    c(list(into = item$into %||% name), unclass(item)[-1])
  }, unname(items), names(items) %||% "")
  new_layout(c(columns_of(c("id", "entry", "birth", "origin")), list(events = items)), parent.frame())
}

visits <- function(id, time, state, codes = NULL, exact = NULL, continuous, birth, origin, confirmed) {
  columns <- columns_of(c("id", "time", "state", "continuous", "confirmed"))
  require_columns(columns, c("id", "time", "state"), "visits")
  keys <- without_nulls(c(columns[-1], list(codes = state_codes(codes), exact = exact)))
  new_layout(c(columns["id"], columns_of(c("birth", "origin")), list(visits = keys)), parent.frame())
}

episodes <- function(id, start, stop, event, codes = NULL, from, into, status, birth, origin) {
  columns <- columns_of(c("id", "start", "stop", "event", "from", "into", "status"))
  require_columns(columns, c("id", "start", "stop"), "episodes")
  keys <- without_nulls(c(columns[-1], list(codes = state_codes(codes))))
  new_layout(c(columns["id"], columns_of(c("birth", "origin")), list(episodes = keys)), parent.frame())
}

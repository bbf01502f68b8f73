# R's vectors as columns of a cohort file (data-schema/cohort.yaml).
#
# A column is list(values, labels, date): doubles or texts; the codes of its value labels, named by the labels; and
# whether the doubles are days since 1970-01-01.

is_date <- function(x) inherits(x, c("Date", "POSIXt"))

# A vector of package haven without its class, its user-defined missing values made NA.
unlabelled <- function(x) {
  if (!inherits(x, "haven_labelled")) {
    return(x)
  }
  values <- as.vector(unclass(x))
  range <- attr(x, "na_range")
  values[values %in% attr(x, "na_values")] <- NA
  if (!is.null(range)) values[values >= range[1] & values <= range[2]] <- NA
  values
}

number_column <- function(x) list(values = as.double(unlabelled(x)))

# The levels keep their order, since the program sorts labelled codes.
factor_column <- function(x) {
  list(values = as.double(unclass(x)), labels = stats::setNames(seq_along(levels(x)), levels(x)))
}

# What a file that was exported from R would hold.
exported_column <- function(x) {
  if (is_date(x)) {
    day <- if (inherits(x, "Date")) x else as.Date(as.POSIXlt(x))
    return(list(values = floor(as.double(day)), date = TRUE))
  }
  values <- unlabelled(x)
  if (is.factor(x) || is.character(values) || inherits(x, "integer64")) {
    return(list(values = as.character(values)))
  }
  labels <- attr(x, "labels", exact = TRUE)
  list(values = as.double(values), labels = if (is.numeric(labels)) labels[!is.na(labels)])
}

column_rows <- function(column, rows) {
  column$values <- column$values[rows]
  column
}

label_group <- function(labels) {
  list(members = list(codes = list(values = exact_text(unname(labels))), names = list(values = names(labels))))
}

write_cohort <- function(columns, path) {
  labelled <- which(lengths(lapply(columns, `[[`, "labels")) > 0)
  datasets <- Map(function(column, name, index) {
    list(values = column$values, attributes = without_nulls(list(
      name = name, units = if (isTRUE(column$date)) "days since 1970-01-01", labels = if (index %in% labelled) index
    )))
  }, columns, names(columns), seq_along(columns))
  names(datasets) <- make.unique(sub("^\\.$", "_", chartr("/", "_", names(columns))))
  labels <- stats::setNames(lapply(columns[labelled], function(column) label_group(column$labels)), labelled)
  write_hdf5(list(
    members = list(columns = list(members = datasets), labels = list(members = labels)),
    attributes = list(format = "hazfit cohort", format_version = 1, rows = length(columns[[1]]$values))
  ), path)
}

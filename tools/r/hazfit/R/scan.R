# Score tests of many variants or exposures.

exposure_file <- function(exposures, folder) {
  if (is.null(exposures) || is.character(exposures)) {
    return(if (!is.null(exposures)) path.expand(exposures))
  }
  if (!is.data.frame(exposures)) refuse("`exposures` is a data frame, or the name of a file.")
  file <- file.path(folder, "exposures.h5")
  write_cohort(lapply(exposures, exported_column), file)
  file
}

id_file <- function(ids, name, folder) {
  if (!is.null(ids)) {
    file <- file.path(folder, name)
    writeLines(enc2utf8(exact_text(ids)), file, useBytes = TRUE)
    file
  }
}

# The program's flags become this function's arguments, and its temporary files the objects that they stand for.
scan_rewording <- function(folder, row_names) {
  reword <- rewording(folder, "data", row_names)
  function(text) {
    text <- gsub(paste0(literally(folder), "/(exposures|extract|exclude)(\\.h5)?"), "`\\1`", reword(text), perl = TRUE)
    text <- gsub("--(genotypes|exposures|sample|region|extract|exclude|columns|tail)\\b", "`\\1`", text)
    gsub("--min-mac", "`min_mac`", text, fixed = TRUE)
  }
}

read_scan <- function(file) {
  header <- strsplit(readLines(file, 1), "\t")[[1]]
  texts <- header %in% c("CHROM", "ID", "ALLELE0", "ALLELE1", "TEST")
  read_table(file, sep = "\t", colClasses = ifelse(texts, "character", "numeric"))
}

hazfit_scan <- function(fit, genotypes = NULL, exposures = NULL, data = NULL, file = NULL, report = NULL,
                        sample = NULL, min_mac = NULL, region = NULL, extract = NULL, exclude = NULL, columns = NULL,
                        tail = NULL, checkpoint = NULL, cores = getOption("hazfit.cores", 1)) {
  check_fit(fit)
  if (is.null(genotypes) == is.null(exposures)) refuse("Give either `genotypes` or `exposures`.")
  cohort <- suppressWarnings(fitted_cohort(fit, data, parent.frame()), "hazfit_warning")
  path <- function(name) if (!is.null(name)) path.expand(name)
  with_result(fit, function(result, folder) {
    output <- path(file) %||% file.path(folder, "scan.tsv")
    reword <- scan_rewording(folder, cohort$row_names)
    run_program(c(
      "scan", result, cohort_operands(cohort, folder),
      repeated_flag("region", region), repeated_flag("columns", columns),
      flags(genotypes = path(genotypes), exposures = exposure_file(exposures, folder), output = output,
            sample = path(sample), min_mac = min_mac, extract = id_file(extract, "extract", folder),
            exclude = id_file(exclude, "exclude", folder), tail = tail, checkpoint = path(checkpoint)),
      cores_flag(cores)
    ), folder, reword)
    if (!is.null(report)) run_program(c("report", operands(output), flags(output = path(report))), folder, reword)
    if (is.null(file)) read_scan(output) else invisible(file)
  })
}

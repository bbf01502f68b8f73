# The file that `hazfit select` writes. README.md explains the notation.
format: hazfit selection
format_version: 1

/:
  attributes:
    format: {type: text, meaning: The format's name}
    format_version: {type: int64, meaning: The format's version}

/provenance:
  attributes:
    hazfit_version: {type: text, meaning: Of the program that wrote the file}
    created: {type: text, meaning: "UTC, as 2001-02-03T04:05:06Z"}
    command: {type: text, meaning: "The command line, quoted for a shell; empty from the C API"}
    ranks: {type: int64, meaning: MPI ranks}
  datasets:
    files: {type: text, shape: [any], meaning: The data files}

/model:
  attributes:
    path: {type: text, meaning: Of the model file}
  datasets:
    text: {type: text, shape: [1], meaning: "The whole model file, without the candidates"}

/selection:
  attributes:
    subjects: {type: int64, meaning: Fitted}
    dropped: {type: int64, meaning: Left out for an invalid row or a missing value in the model's own columns}
    candidates: {type: int64, meaning: Columns to select from}
    alpha: {type: float64, meaning: The lasso's share of the penalty}
    folds: {type: int64, meaning: 0 without cross-validation}
    seed: {type: int64, meaning: Of the folds}
  datasets:
    warnings: {type: text, shape: [any], meaning: Given during the run}

# The model's own coefficients, then the candidates that some point selects.
/terms:
  datasets:
    transition: {type: text, shape: [terms], meaning: FROM -> TO}
    term: {type: text, shape: [terms], meaning: The coefficient's or the column's name}
    sd: {type: float64, shape: [terms], meaning: "A candidate's standard deviation; 0 for the model's own"}

# From the largest lambda down.
/path:
  attributes:
    best: {type: int64, optional: true, meaning: The point with the lowest cv}
    one_se: {type: int64, optional: true, meaning: The first point whose cv is within that point's cv_se of the lowest}
  datasets:
    lambda: {type: float64, shape: [points], meaning: The weight of the penalty}
    loglik: {type: float64, shape: [points], meaning: "Of all subjects, without any penalty"}
    cv: {type: float64, shape: [points], meaning: "Minus the held-out log-likelihood for each subject; NaN if there is none"}
    cv_se: {type: float64, shape: [points], meaning: "Its standard error, from the spread of the folds"}
    estimate: {type: float64, shape: [points, terms], meaning: "Log hazard ratios, in the columns' own units"}

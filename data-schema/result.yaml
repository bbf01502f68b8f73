# The file that `hazfit fit` and `hazfit sweep` write. README.md explains the notation.
# "Reported" values are in the user's units, at the reference covariates. What is undefined is NaN.
# Version 1 lacks pspline baselines, the marginal likelihood, start-stop rows and /working/expected_events. Version 2
# lacks the model keys that came after release 1.1.0, and always has whole covariance matrices.
format: hazfit result
format_version: 3

/:
  attributes:
    format: {type: text, meaning: The format's name}
    format_version: {type: int64, meaning: The format's version}

/provenance:
  attributes:
    hazfit_version: {type: text, meaning: Of the program that made the fit}
    created: {type: text, meaning: "UTC, as 2001-02-03T04:05:06Z"}
    command: {type: text, meaning: "The command line, quoted for a shell; empty from the C API"}
    ranks: {type: int64, meaning: MPI ranks}
    model_path: {type: text, meaning: The model file as it was named}
    input_checksum: {type: text, meaning: 16 hexadecimal digits from the contents of the columns used}
  datasets:
    model_text: {type: text, shape: [1], meaning: The whole model file}
    input_files: {type: text, shape: [files], meaning: The data files as they were named}
    detected: {type: text, shape: [findings], meaning: "Format, encoding, separator and the like"}

/run:
  attributes:
    engine: {type: text, meaning: "illness-death, time-dependent, general or semi-markov"}
    isa: {type: text, meaning: "avx512, avx2, neon or portable"}
    solver: {type: text, meaning: "lapack, scalapack or arrow"}
    passes: {type: float64, meaning: Subject evaluations divided by subjects}
    read_seconds: {type: float64, meaning: Wall time of reading and checking the data}
    likelihood_seconds: {type: float64, meaning: Wall time in passes}
    fit_seconds: {type: float64, meaning: "Wall time between reading and writing, passes included"}
    write_seconds: {type: float64, meaning: Wall time of writing this file}

/fit:
  attributes:
    converged: {type: int64, meaning: 1 or 0}
    iterations: {type: int64, meaning: Newton steps}
    loglik: {type: float64, meaning: Log-likelihood without the penalty}
    penalized_loglik: {type: float64, meaning: Log-likelihood minus the penalty}
    edf: {type: float64, meaning: Effective degrees of freedom}
    lcv: {type: float64, meaning: loglik - edf}
    marginal_loglik: {type: float64, optional: true, meaning: Laplace marginal log-likelihood; NaN without a penalty}
    frailty_lower: {type: float64, optional: true, meaning: "95% limit of the parameter `frailty: sd`; NaN if fixed"}
    frailty_upper: {type: float64, optional: true, meaning: Likewise; infinite if there is none}
  datasets:
    trouble: {type: text, shape: [1], optional: true, meaning: Why the fit did not converge}
    where: {type: text, shape: [conditions], meaning: "The subgroup, as COLUMN=VALUE"}
    warnings: {type: text, shape: [warnings], meaning: Those given while fitting}

/coefficients:
  datasets:
    transition: {type: text, shape: [coefficients], meaning: "FROM -> TO, in the model file's order"}
    term: {type: text, shape: [coefficients], meaning: "Such as score, sex=M or log_ratio"}
    estimate: {type: float64, shape: [coefficients], meaning: Log hazard ratio}
    se: {type: float64, shape: [coefficients], meaning: Its standard error}
    parameter: {type: int64, shape: [coefficients], meaning: "Its place in /parameters; shared coefficients have one"}

/parameters:
  datasets:
    name: {type: text, shape: [parameters], meaning: "Such as 'healthy -> ill: score'"}
    estimate: {type: float64, shape: [parameters], meaning: Reported}
    se: {type: float64, shape: [parameters], meaning: NaN unless the parameter is free}
    state: {type: uint8, shape: [parameters], meaning: "0 free, 1 on its bound, 2 fixed, 3 not estimable (no events)"}
    covariance:
      type: float64
      shape: [parameters, parameters]
      optional: true
      meaning: >
        Reported; robust if the model asks for that. Rows of parameters on their bound or fixed are zero.
        Absent where the information is not positive definite; and beside /working/arrow above 3,500 parameters, or
        500 with random effects. `--solver lapack` or `scalapack` writes it at any size.
    leading_covariance:
      type: float64
      shape: [dense, dense]
      optional: true
      meaning: With /working/arrow, the same for the parameters before the levels of factors with many levels.

/random_effects:
  optional: true
  datasets:
    transition: {type: text, shape: [random], meaning: The first that has the effect}
    term: {type: text, shape: [random], meaning: Such as random(practice)}
    sd: {type: float64, shape: [random], meaning: Standard deviation of the log intensity between levels}
    lower: {type: float64, shape: [random], meaning: Its 95% interval}
    upper: {type: float64, shape: [random], meaning: Its 95% interval}
    edf: {type: float64, shape: [random], meaning: Degrees of freedom of its levels}
    first_parameter: {type: int64, shape: [random], meaning: Where the levels' shrunken effects start in /parameters}
    levels: {type: int64, shape: [random], meaning: How many there are}

/hidden_states:
  optional: true
  datasets:
    "true": {type: text, shape: [log_odds], meaning: "The true state of each error, then of each share at entry"}
    recorded: {type: text, shape: [log_odds], meaning: The state that is recorded; empty for a share at entry}
    parameter:
      type: int64
      shape: [log_odds]
      meaning: >
        Where /parameters has the probability, at the reference covariates; its log odds ratios follow it. State 3 is a
        probability of 0. The first state at entry has the share that the others leave.
    upper_limit: {type: float64, shape: [log_odds], meaning: "95%, by profile likelihood; NaN unless near 0"}

/baselines:
  datasets:
    transition: {type: text, shape: [baselines], meaning: The transition that declares it}
    stratum: {type: text, shape: [baselines], meaning: "The level of its strata column, or empty"}
    family: {type: text, shape: [baselines], meaning: As in the model file}
    first_parameter: {type: int64, shape: [baselines], meaning: Where its values start in /parameters}
    parameter_count: {type: int64, shape: [baselines], meaning: How many there are}

/baselines/knots:
  datasets:
    "*": {type: float64, shape: [any], meaning: "By baseline, ends included; empty for a family without knots"}

/penalties:
  datasets:
    name: {type: text, shape: [penalties], meaning: "The baseline, term or duration that is smoothed"}
    kappa: {type: float64, shape: [penalties], meaning: The smoothing parameter}
    edf: {type: float64, shape: [penalties], meaning: Degrees of freedom of its curve}
    tests: {type: float64, shape: [penalties, 6], optional: true,
            meaning: "A term's order selection tests: chi-square, df and p of no effect, then of a constant effect"}

/curves:
  attributes:
    level: {type: float64, meaning: Coverage of the bands}
  datasets:
    transition: {type: text, shape: [curves], meaning: FROM -> TO}
    stratum: {type: text, shape: [curves], meaning: "The level of its strata column, or empty"}
    time: {type: float64, shape: [curves, times], meaning: "Evenly spaced over the data; under clock: reset, durations"}
    intensity: {type: float64, shape: [curves, times], meaning: At the reference covariates}
    lower: {type: float64, shape: [curves, times], meaning: Pointwise Bayesian band}
    upper: {type: float64, shape: [curves, times], meaning: Pointwise Bayesian band}

/sweep:
  optional: true
  attributes:
    best: {type: int64, meaning: The point that the rest of the file describes}
    best_on_edge: {type: int64, meaning: 1 if it is on the edge of the grid}
  datasets:
    kappa: {type: float64, shape: [points, penalties], meaning: The last penalty changes fastest}
    loglik: {type: float64, shape: [points], meaning: As in /fit}
    edf: {type: float64, shape: [points], meaning: As in /fit}
    lcv: {type: float64, shape: [points], meaning: As in /fit}
    marginal_loglik: {type: float64, shape: [points], optional: true, meaning: As in /fit}
    criterion: {type: float64, shape: [points], optional: true, meaning: "What `best` maximizes; lcv where absent"}
    converged: {type: uint8, shape: [points], meaning: 1 or 0}
    parameters: {type: float64, shape: [points, parameters], meaning: Reported}

/census:
  attributes:
    rows: {type: int64, meaning: Of the input}
    subjects: {type: int64, meaning: Fitted}
    dropped: {type: int64, meaning: Subjects left out for a missing value or an invalid row}
    weight: {type: float64, meaning: Total of the subjects fitted}
    person_time: {type: float64, meaning: Total follow-up}
  datasets:
    state: {type: text, shape: [states], meaning: In the model file's order}
    entered: {type: int64, shape: [states], meaning: Subjects who were in it at entry}
    transition: {type: text, shape: [transitions], meaning: In the model file's order}
    seen: {type: int64, shape: [transitions], meaning: Subjects who certainly made it}
    direct: {type: int64, shape: [transitions], meaning: Subjects who made it if each made as few as possible}
    possible: {type: int64, shape: [transitions], meaning: "Subjects who may have, those seen included"}

/census/excluded:
  datasets:
    label: {type: text, shape: [reasons], meaning: Why subjects were left out}
    subjects: {type: int64, shape: [reasons], meaning: Each is counted under one reason}

/census/missing:
  datasets:
    label: {type: text, shape: [columns], meaning: A column}
    subjects: {type: int64, shape: [columns], meaning: Those with a missing value in it}

/census/interpreted:
  optional: true
  datasets:
    label: {type: text, shape: [interpretations], meaning: "What was amiss in some rows, and how it was read"}
    rows: {type: int64, shape: [interpretations], meaning: Of the subjects fitted}

/census/patterns:
  datasets:
    label: {type: text, shape: [patterns], meaning: A pattern of observation}
    subjects: {type: int64, shape: [patterns], meaning: Those who have it}

/goodness:
  optional: true
  attributes:
    subjects: {type: int64, meaning: "Behind the counts: a sample, in a large cohort"}
  datasets:
    kind: {type: text, shape: [kinds], meaning: Such as deaths}
    edges: {type: float64, shape: [edges], meaning: Of the bands of time; one more than there are bands}
    observed: {type: float64, shape: [kinds, bands], meaning: Events}
    expected: {type: float64, shape: [kinds, bands], meaning: Events under the fit}

/goodness/missed:
  optional: true
  datasets:
    state: {type: text, shape: [missed], meaning: Each state that some subjects may have been in unrecorded}
    cases: {type: float64, shape: [missed], meaning: "Their expected number, scaled up from the sample to the cohort"}
    died: {type: float64, shape: [missed], meaning: Those of them whose follow-up ended in an absorbing state}

# What hazfit itself predicts from. Working values belong to centred and scaled covariates and scaled time; with the
# model's text and this survey of the data, the layout of the parameters is rebuilt.
/working:
  attributes:
    first_time: {type: float64, meaning: The earliest time in the data}
    last_time: {type: float64, meaning: The latest}
    typical_time: {type: float64, meaning: The centre of the time scale}
  datasets:
    parameters: {type: float64, shape: [parameters], meaning: In the order of /parameters}
    slopes: {type: float64, shape: [parameters], meaning: Gradient of the penalized log-likelihood}
    covariance: {type: float64, shape: [parameters, parameters], optional: true, meaning: With the reported one}
    wider_covariance:
      type: float64
      shape: [dense, dense]
      optional: true
      meaning: >
        For intervals of curves and predictions: of the leading parameters, with those on their bound set free and
        at the lowest kappas that the data support.
    expected_events:
      type: float64
      shape: [dense]
      optional: true
      meaning: >
        For a coefficient of a pspline or log_spline baseline, the events expected under its basis function, which
        limit its draws; otherwise 0. Absent in version 1.
    longest_durations:
      type: float64
      shape: [any]
      optional: true
      meaning: >
        By transition, with `clock: reset` or a smooth `duration`: the longest time in its origin that the data allow.
        It is 0 for the other transitions.
    column_means: {type: float64, shape: [design], meaning: Weighted mean of each design column at entry}
    column_deviations: {type: float64, shape: [design], meaning: Its standard deviation}

# The working covariance where a factor's levels were eliminated. Those levels are also their reported values. With its
# rows and columns in the order of `place`, it is
#     [A, T Y; Y'T', D + Y'K Y + S S'],   where core = [A, T; T', K].
# A position is a place less the size of A. Some positions have no parameter.
/working/arrow:
  optional: true
  datasets:
    place: {type: int64, shape: [parameters], meaning: Of each parameter}
    core: {type: float64, shape: [core, core], meaning: "A, T and K"}
    vectors: {type: float64, shape: [any, positions], meaning: Y}
    blocks: {type: float64, shape: [positions, any], meaning: "The square diagonal blocks of D, one for each level"}
    link_position: {type: int64, shape: [links], meaning: The row of an entry of S}
    link_column: {type: int64, shape: [links], meaning: "Its column: a cluster that spans several levels"}
    link_value: {type: float64, shape: [links], meaning: Its value}

/working/baseline_knots:
  datasets:
    "*": {type: float64, shape: [any], meaning: By baseline of the model file}

/working/duration_knots:
  optional: true
  datasets:
    "*": {type: float64, shape: [any], meaning: "By transition, for those with a smooth duration"}

/working/term_knots:
  optional: true
  datasets:
    "*": {type: float64, shape: [any], meaning: "By term of the model file, for smooth and varying ones"}

/working/level_shares:
  optional: true
  datasets:
    "*": {type: float64, shape: [any], meaning: "By factor with many levels: each level's share of the weight"}

/working/variables: {}

/working/variables/*:
  optional: true
  attributes:
    low: {type: float64, meaning: At most the smallest value of a numeric covariate}
    high: {type: float64, meaning: At least the largest}
    changes: {type: int64, meaning: 1 if it changes within some subject}
  datasets:
    levels: {type: text, shape: [any], meaning: Of a categorical one}

# The file that --checkpoint keeps while a fit or a sweep runs. README.md explains the notation.
# In version 1, a sweep's finished points lack their marginal log-likelihood.
format: hazfit checkpoint
format_version: 3

/:
  attributes:
    format: {type: text, meaning: The format's name}
    format_version: {type: int64, meaning: The format's version}

/provenance:
  attributes:
    hazfit_version: {type: text, meaning: Of the program that saved it}
    created: {type: text, meaning: "When it was last saved, in UTC"}
    command: {type: text, meaning: "The command line, quoted for a shell"}
    ranks: {type: int64, meaning: MPI ranks; any number may resume}

# A job resumes only if all of this but `arrays` is its own.
/job:
  attributes:
    task: {type: text, meaning: fit or sweep}
    drop_invalid: {type: int64, meaning: 1 with --drop-invalid}
    input_checksum: {type: text, meaning: 16 hexadecimal digits from the contents of the columns used}
  datasets:
    model_text: {type: text, shape: [1], meaning: The whole model file}
    where: {type: text, shape: [conditions], meaning: The values of --where}
    grid: {type: text, shape: [ranges], meaning: The values of --kappa}
    arrays: {type: text, shape: [arrays], meaning: The names in /state; none before the first step}

/state:
  datasets:
    "*": {type: float64, shape: [any], meaning: "The optimizer's state and finished grid points, for hazfit alone"}

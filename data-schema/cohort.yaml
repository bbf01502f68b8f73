# The file that `hazfit import`, `simulate`, `residuals` and `predict --subjects` write. README.md explains the notation.
#
# The checksum of a column. Pad each cell with zero bytes to a multiple of 8, and read all cells as little-endian
# 64-bit words w[1], w[2], ... With arithmetic modulo 2^64, the checksum is the sum of mix(w[k] + k * 0x9E3779B97F4A7C15),
# where mix is the output function of SplitMix64:
#   z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;  z = (z ^ z >> 27) * 0x94D049BB133111EB;  z ^ z >> 31
# hazfit checks every column that it reads. A dataset without the attribute is read unchecked, so a column may be added
# or edited with h5py: delete the attribute of an edited one.
format: hazfit cohort
format_version: 2 # a file without ragged columns says 1, and earlier releases read it

/:
  attributes:
    format: {type: text, meaning: The format's name}
    format_version: {type: int64, meaning: The format's version}
    rows: {type: int64, meaning: The length of every column}

/columns:
  datasets:
    "*":
      type: [float64, text, int64]
      shape: [rows]
      checksum: attribute
      meaning: >
        One column; the group keeps them in order. The dataset has the column's name, with "_" for "/" and a number added
        to a name that is taken. A missing number is NaN. Text is as the input had it, without outer spaces and quotes:
        it may hold NA, placeholders, and numbers or dates whose reading depends on the model.
        A text column with a few long cells is ragged: its texts lie end to end in a dataset under /texts, and each cell is
        the int64 offset at which its text ends. Its checksum is that of the offsets plus that of the bytes.
      attributes:
        name: {type: text, meaning: The column's name}
        checksum: {type: text, meaning: 16 hexadecimal digits}
        units: {type: text, optional: true, meaning: '"days since 1970-01-01" marks dates'}
        labels: {type: int64, optional: true, meaning: The name of the group under /labels that has its value labels}
        texts: {type: int64, optional: true, meaning: The name of the dataset under /texts that has a ragged column}
        string: {type: int64, optional: true, meaning: "1 if the inputs declared it as text, so that its numbers are codes"}
        decimal_mark: {type: text, optional: true, meaning: 'Of numbers among text: ".", "," or empty if unknown'}
        thousands_grouped: {type: int64, optional: true, meaning: 1 if the other mark is known to separate thousands}

/texts:
  optional: true
  datasets:
    "*": {type: uint8, shape: [any], checksum: attribute, meaning: The UTF-8 of a ragged column}

/labels:
  optional: true

/labels/*:
  datasets:
    codes: {type: text, shape: [any], meaning: The values that have a label}
    names: {type: text, shape: [any], meaning: Their labels}

/provenance:
  attributes:
    hazfit_version: {type: text, meaning: Of the program that wrote the file}
    created: {type: text, meaning: "UTC, as 2001-02-03T04:05:06Z"}
    command: {type: text, meaning: "The command line, quoted for a shell; empty from the C API"}
    ranks: {type: int64, meaning: MPI ranks}
    input_checksum: {type: text, meaning: "Of all the cells: the checksum of the list of the columns' checksums"}
  datasets:
    inputs: {type: text, shape: [any], meaning: "Each input file and how it was read; none from `simulate`"}

# Writes groups, vectors and scalar attributes in the oldest layout of the HDF5 File Format Specification (superblock
# version 0, object headers version 1), so that passing a data frame needs no HDF5 library in R.
#
# A group is list(members = named list, attributes = named list), and a dataset list(values = , attributes = ).
# Values are doubles or texts. Attributes are single texts or whole numbers.

# Unsigned little-endian integers of `size` bytes each.
unsigned <- function(values, size) as.raw(outer(256^(seq_len(size) - 1), values, function(unit, x) x %/% unit %% 256))

undefined_address <- as.raw(rep(255, 8))

padded <- function(bytes) c(bytes, raw(-length(bytes) %% 8))

utf8_bytes <- function(text) charToRaw(enc2utf8(text))

float64_type <- c(as.raw(c(0x11, 0x20, 63, 0)), unsigned(8, 4), unsigned(c(0, 64), 2), unsigned(c(52, 11, 0, 52), 1),
                  unsigned(1023, 4))
int64_type <- c(as.raw(c(0x10, 0x08, 0, 0)), unsigned(8, 4), unsigned(c(0, 64), 2))
text_type <- function(width) c(as.raw(c(0x13, 0x11, 0, 0)), unsigned(width, 4)) # UTF-8, padded with zero bytes

dataspace <- function(shape) c(unsigned(c(1, length(shape)), 1), raw(6), unsigned(shape, 8))

header_message <- function(type, body) {
  body <- padded(body)
  c(unsigned(c(type, length(body)), 2), raw(4), body)
}

attribute_message <- function(name, value) {
  bytes <- if (is.character(value)) c(utf8_bytes(value), raw(1)) else unsigned(value, 8)
  parts <- list(c(utf8_bytes(name), raw(1)), if (is.character(value)) text_type(length(bytes)) else int64_type,
                dataspace(numeric()))
  header_message(12, c(unsigned(c(1, lengths(parts)), 2), unlist(lapply(parts, padded)), bytes))
}

link_message <- function(name, address) {
  name <- utf8_bytes(name)
  header_message(6, c(unsigned(c(1, 0x11, 1), 1), unsigned(length(name), 2), name, unsigned(address, 8)))
}

object_header <- function(messages, attributes) {
  messages <- c(messages, Map(attribute_message, names(attributes), attributes))
  body <- unlist(messages, use.names = FALSE)
  c(unsigned(c(1, length(messages)), 2), unsigned(c(1, length(body), 0), 4), body)
}

# Texts as cells of one width. A missing text is empty.
text_cells <- function(texts) {
  texts <- enc2utf8(texts)
  texts[is.na(texts)] <- ""
  sizes <- nchar(texts, "bytes") + 1L
  width <- max(sizes, 1L)
  cells <- raw(as.double(width) * length(texts))
  places <- sequence(sizes) + rep.int((seq_along(texts) - 1) * width, sizes)
  cells[places] <- writeBin(texts, raw(), useBytes = TRUE)
  list(cells = cells, width = width)
}

# `append` writes a vector at the end of the file, and returns its address. So does this, for the dataset's header.
append_dataset <- function(dataset, append) {
  count <- length(dataset$values)
  stored <- if (is.character(dataset$values)) text_cells(dataset$values) else list(cells = dataset$values, width = 8)
  contiguous <- c(unsigned(c(3, 1), 1), unsigned(c(append(stored$cells), as.double(count) * stored$width), 8))
  append(object_header(list(
    header_message(1, dataspace(count)),
    header_message(3, if (is.raw(stored$cells)) text_type(stored$width) else float64_type),
    header_message(8, contiguous)
  ), dataset$attributes))
}

append_group <- function(group, append) {
  addresses <- lapply(group$members, function(member) {
    if (is.null(member$values)) append_group(member, append) else append_dataset(member, append)
  })
  link_info <- header_message(2, c(raw(2), undefined_address, undefined_address))
  group_info <- header_message(10, raw(2))
  links <- Map(link_message, names(addresses), addresses)
  append(object_header(c(list(link_info, group_info), links), group$attributes))
}

superblock <- function(root, size) {
  c(as.raw(0x89), charToRaw("HDF\r\n\032\n"), raw(5), unsigned(c(8, 8, 0), 1), unsigned(c(4, 16, 0, 0), 2),
    raw(8), undefined_address, unsigned(size, 8), undefined_address, raw(8), unsigned(root, 8), raw(24))
}

write_hdf5 <- function(root, path) {
  connection <- file(path, "wb")
  on.exit(close(connection))
  size <- 0
  append <- function(vector) {
    address <- size
    writeBin(vector, connection, endian = "little")
    size <<- size + length(vector) * if (is.raw(vector)) 1 else 8
    address
  }
  append(superblock(0, 0))
  address <- append_group(root, append)
  seek(connection, 0, rw = "write")
  writeBin(superblock(address, size), connection)
  flush(connection)
  if (file.size(path) != size) refuse(path, " could not be written whole. Free some disk space, or set TMPDIR.")
}

/* Compressed blocks that are whole in memory, and whose size once unpacked is known. */
#ifndef HZ_TABLE_SOURCE_COMPRESSION_BLOCK_H
#define HZ_TABLE_SOURCE_COMPRESSION_BLOCK_H

#include "base/memory.h"

/* Each is false unless the result is exactly `size` bytes long. zlib's format is read by libdeflate where the build has
 * it, which is over twice as fast. */
bool hz_unpack_zlib(const uint8_t *packed, size_t length, uint8_t *into, size_t size);
bool hz_unpack_zstd(const uint8_t *packed, size_t length, uint8_t *into, size_t size);

/* Whether this build has the library; otherwise hz_unpack_zstd always fails. */
bool hz_has_zstd(void);

#endif

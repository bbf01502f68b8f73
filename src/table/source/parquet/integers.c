#include "table/source/parquet/integers.h"

uint64_t hz_unpack_bits(hz_bytes packed, uint64_t index, unsigned width) {
    if (width == 0) return 0;
    const uint8_t *byte = packed.at + index * width / 8;
    unsigned skipped = (unsigned)(index * width % 8);
    uint64_t value = *byte >> skipped;
    for (unsigned got = 8 - skipped; got < width; got += 8) value |= (uint64_t)(*++byte) << got;
    return value & UINT64_MAX >> (64 - width);
}

static void start_run(hz_rle_decoder *decoder) {
    uint64_t head = hz_bytes_varint(&decoder->bytes), count = head >> 1;
    if (count > INT32_MAX) hz_bytes_fail(&decoder->bytes);
    decoder->used = 0;
    decoder->repeats = head % 2 == 0;
    if (decoder->repeats) {
        decoder->length = count;
        decoder->repeated = hz_bytes_integer(&decoder->bytes, (decoder->width + 7) / 8);
        return;
    }
    /* `count` groups of eight, of which some writers leave the last unpadded. */
    decoder->packed = hz_bytes_take(&decoder->bytes, hz_smaller(count * decoder->width, decoder->bytes.left));
    decoder->length = decoder->width > 0 ? 8 * decoder->packed.left / decoder->width : 8 * count;
}

uint64_t hz_rle_next(hz_rle_decoder *decoder) {
    while (decoder->used == decoder->length && !decoder->bytes.failed) start_run(decoder);
    if (decoder->bytes.failed) return 0;
    uint64_t index = decoder->used++;
    return decoder->repeats ? decoder->repeated : hz_unpack_bits(decoder->packed, index, decoder->width);
}

/* It is to give `wanted` differences, or as many as it has room for. */
static void start_miniblock(hz_delta_decoder *decoder, uint64_t wanted) {
    hz_bytes *bytes = &decoder->bytes;
    if (decoder->widths.left == 0) {
        decoder->least = (uint64_t)hz_bytes_zigzag(bytes);
        decoder->widths = hz_bytes_take(bytes, decoder->miniblocks);
    }
    decoder->used = 0;
    decoder->width = (unsigned)hz_bytes_integer(&decoder->widths, 1);
    decoder->packed = hz_bytes_take(bytes, hz_smaller(decoder->miniblock_length / 8 * decoder->width, bytes->left));
    if (decoder->width > 64 ||
        hz_smaller(wanted, decoder->miniblock_length) * decoder->width > 8 * decoder->packed.left)
        hz_bytes_fail(bytes);
}

hz_delta_decoder hz_delta_start(hz_bytes *bytes) {
    hz_delta_decoder decoder = {0};
    uint64_t block_length = hz_bytes_varint(bytes);
    decoder.miniblocks = hz_bytes_varint(bytes);
    decoder.left = hz_bytes_varint(bytes);
    decoder.next = (uint64_t)hz_bytes_zigzag(bytes);
    decoder.used = decoder.miniblock_length = decoder.miniblocks > 0 ? block_length / decoder.miniblocks : 0;
    if (block_length > INT32_MAX || decoder.miniblock_length == 0 || decoder.miniblock_length % 8 != 0)
        hz_bytes_fail(bytes);
    decoder.bytes = *bytes;
    hz_delta_decoder ahead = decoder;
    for (uint64_t passed = 1; passed < ahead.left && !ahead.bytes.failed; passed += ahead.miniblock_length)
        start_miniblock(&ahead, ahead.left - passed);
    *bytes = ahead.bytes;
    decoder.bytes.failed = bytes->failed;
    return decoder;
}

uint64_t hz_delta_next(hz_delta_decoder *decoder) {
    if (decoder->left == 0) hz_bytes_fail(&decoder->bytes);
    if (decoder->bytes.failed) return 0;
    uint64_t value = decoder->next;
    if (--decoder->left == 0) return value;
    if (decoder->used == decoder->miniblock_length) start_miniblock(decoder, decoder->left);
    if (!decoder->bytes.failed)
        decoder->next += decoder->least + hz_unpack_bits(decoder->packed, decoder->used++, decoder->width);
    return value;
}

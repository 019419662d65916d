/* How a container lies in its file; shared by its writer and its reader.
 *
 *   header   magic (8 bytes), version (u32)
 *   blocks   BLOCK_BYTES of content, then their checksum; the last block may be shorter
 *   trailer  the content's size (u64), the magic again
 */
#ifndef AEGIS_BASE_FRAMING_H
#define AEGIS_BASE_FRAMING_H

#include "base/container.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "values are stored as they lie in memory");

enum {
    MAGIC_BYTES = 8,
    HEADER_BYTES = MAGIC_BYTES + 4,
    TRAILER_BYTES = 8 + MAGIC_BYTES,
    BLOCK_BYTES = 1 << 18, /* small enough to stay in cache between the copy and the checksum */
    CHECKSUM_BYTES = 16
};

typedef struct {
    const char *magic;
    const char *description; /* "a plan" */
    const char *remedy;      /* how to make a new one */
} FormatInfo;

const FormatInfo *format_info(Format format);

/* Depends on the block's number too, so that moved blocks are noticed. */
void block_checksum(const uint8_t *block, size_t size, uint64_t number,
                    uint8_t checksum[CHECKSUM_BYTES]);

#endif

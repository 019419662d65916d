/* What plan files and client files share: a body of tagged sections, and the two that both hold. */
#ifndef AEGIS_PLANS_SECTIONS_H
#define AEGIS_PLANS_SECTIONS_H

#include "base/container.h"
#include "plans/packing.h"

/* Stored in files: only append. Sections come in ascending order, and SECTION_END closes them. */
typedef enum {
    SECTION_END = 0,
    SECTION_RING = 1,
    SECTION_PACKING = 2,
    SECTION_ORIGIN = 3,
    SECTION_LAYERS = 4,
    SECTION_TABLES = 5,
    SECTION_ENCODINGS = 6,
    SECTION_ROUTINES = 7,
    SECTION_DEVICES = 8,
    SECTION_EMBEDDING = 9,
    SECTION_LABELS = 10,
    SECTION_SPLIT = 11,
    SECTION_GENERAL_EMBEDDING = 12,
    SECTION_ROUNDING = 13
} Section;

/* The section after `previous`; SECTION_END at the end or after an error. */
Section section_next(Reader *reader, Section previous);

/* The error for a tag, kind or mask that this release does not know. */
MUST_USE Status format_unknown(const char *what, uint64_t value);

/* Consumes the verifier's verdict on a file that was read whole, a "plan" or a "client file". An
 * error gains the remedies: a later release may allow what this one refuses. */
MUST_USE Status format_invalid(Status verdict, const char *path, const char *what);

uint32_t read_number(Reader *reader); /* a varint of 32 bits */
int32_t read_i32(Reader *reader);     /* a signed one */

/* Reads a count of items that take at least `least_bytes` each, and allocates them. */
#define READ_LIST(reader, arena, items, count, least_bytes)                                        \
    do {                                                                                           \
        (count) = read_count((reader), (least_bytes));                                             \
        ARENA_NEW((arena), items, (count));                                                        \
    } while (0)

/* The readers keep to their arrays' sizes, and leave every other rule to the verifiers. */
void ring_write_section(Writer *writer, const Ring *ring);
MUST_USE Status ring_read_section(Reader *reader, Arena *arena, Ring *ring);
void packing_write_section(Writer *writer, const Packing *packing);
MUST_USE Status packing_read_section(Reader *reader, Arena *arena, Packing *packing);

#endif

/* Which addresses are taken at which moments. */
#ifndef AEGIS_COMPILER_POLY_OCCUPANCY_H
#define AEGIS_COMPILER_POLY_OCCUPANCY_H

#include <stdint.h>

#include "base/arena.h"

typedef struct Occupancy Occupancy;

/* With nothing taken at moments [0, moments). It lives in `arena`. */
MUST_USE Status occupancy_create(Arena *arena, uint32_t moments, Occupancy **out);

/* Takes the lowest `words` in a row that are free at all of the moments [from, until). Neither
 * range may be empty. */
MUST_USE Status occupancy_take(Occupancy *occupancy, uint32_t from, uint32_t until, uint64_t words,
                               uint64_t *offset);

#endif

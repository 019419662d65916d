/* From the HE IR and its placement to the polynomial IR. */
#ifndef AEGIS_COMPILER_POLY_LOWER_H
#define AEGIS_COMPILER_POLY_LOWER_H

#include "compiler/planner/placement.h"
#include "compiler/poly/poly.h"

/* With `overlap`, work is reordered so that collectives run during it. */
MUST_USE Status poly_lower(Arena *arena, const Placement *placement, Hoisting hoisting,
                           bool overlap, PolyProgram *out);

#endif

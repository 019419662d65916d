/* From the HE IR and its placement to the polynomial IR. */
#ifndef AEGIS_COMPILER_POLY_LOWER_H
#define AEGIS_COMPILER_POLY_LOWER_H

#include "compiler/planner/placement.h"
#include "compiler/poly/poly.h"

enum {
    AUTO_HOIST_WIDTH = 4 /* the rotations that share a decomposition, unless an option says */
};

MUST_USE Status poly_lower(Arena *arena, const Placement *placement, const CompileOptions *options,
                           PolyProgram *out);

#endif

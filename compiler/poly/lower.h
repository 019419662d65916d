/* From the HE IR to the polynomial IR. */
#ifndef AEGIS_COMPILER_POLY_LOWER_H
#define AEGIS_COMPILER_POLY_LOWER_H

#include "compiler/he/he.h"
#include "compiler/options.h"
#include "compiler/poly/poly.h"

MUST_USE Status poly_lower(Arena *arena, const HeProgram *he, uint32_t devices, Hoisting hoisting,
                           PolyProgram *out);

#endif

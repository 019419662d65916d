/* The transform between slots and coefficients, in sparse factors. */
#ifndef AEGIS_COMPILER_POLY_DFT_H
#define AEGIS_COMPILER_POLY_DFT_H

#include "compiler/poly/diagonals.h"

/* Factor `index` of `count`, all but its scale. Applied from 0 up, the forward factors put slot j
 * into coefficients reverse_bits(j) (its real part) and N/2 + that. Applied from the last down, the
 * inverse factors undo that and multiply by N/2. Every entry has magnitude 1 or 0. */
Diagonals dft_factor(Catalog *catalog, uint32_t index, uint32_t count, bool inverse);

#endif

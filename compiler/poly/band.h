/* The products of attention: sums over -k < m < k of M_m * rot(x, m u) * rot(y, m * y_step), with
 * k, u and M_m as in compiler/he/he.h. */
#ifndef AEGIS_COMPILER_POLY_BAND_H
#define AEGIS_COMPILER_POLY_BAND_H

#include "compiler/poly/cipher.h"

typedef struct {
    uint32_t span, lanes; /* k and u */
    int64_t y_step;
    /* Only 0 <= m < k, with the masks M_m + i M_(m - k). The whole sum for y is then emit_unwrap
     * of this for y, and this for rot(y, k (u - y_step)). */
    bool wrapped;
    const Cipher *x; /* [inputs], a level above y */
    const Cipher *y; /* [outputs][inputs] */
    uint32_t inputs, outputs;
    double scale; /* of the results */
} Band;

/* Each output is summed over the inputs; it is extended, and at y's level. */
Cipher *emit_band(Emitter *emitter, const Band *band);

#endif

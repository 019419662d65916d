/* One input to a model: its embedded tokens. */
#ifndef AEGIS_BASE_SEQUENCE_H
#define AEGIS_BASE_SEQUENCE_H

#include <stdint.h>

typedef struct {
    uint32_t tokens; /* at least 1; no padding */
    uint32_t width;
    const double *values; /* [tokens][width] */
    const int32_t *ids;   /* [tokens], or NULL when the input came already embedded */
} Sequence;

#endif

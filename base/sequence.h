/* One input to a model: its tokens, before and after embedding. */
#ifndef AEGIS_BASE_SEQUENCE_H
#define AEGIS_BASE_SEQUENCE_H

#include <stdint.h>

typedef struct {
    const int32_t *ids;
    const int32_t *types; /* rows of the type table, which tell a pair's texts apart; NULL for 0s */
    uint32_t count;
} Tokens;

typedef struct {
    uint32_t tokens; /* at least 1; no padding */
    uint32_t width;
    const double *values; /* [tokens][width] */
    const int32_t *ids;   /* [tokens], or NULL when the input came already embedded */
} Sequence;

#endif

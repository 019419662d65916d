/* X -> X^g on NTT words. In bit-reversed order it maps every aligned block of 2^k words to another,
 * so it is a table of moves of 8 words, each with one of 8 shuffles. */
#ifndef AEGIS_RUNTIME_CPU_AUTOMORPHISM_H
#define AEGIS_RUNTIME_CPU_AUTOMORPHISM_H

#include "base/arena.h"
#include "kernels/kernels.h"

typedef struct {
    uint32_t log_n, element;
    uint32_t *sources;  /* [N / 8]: the word that word 8i comes from */
    uint32_t *reversed; /* [N / 8]: each index with its bits reversed */
    uint64_t lanes[8][8];
} Automorphism;

MUST_USE Status automorphism_init(Automorphism *map, Arena *arena, uint32_t log_n);

/* `element` is g: odd, and below 2N. */
void automorphism_select(Automorphism *map, uint32_t element);

/* Makes `row` of the image from the one row that it comes from. */
Permutation automorphism_of_row(const Automorphism *map, uint32_t row);

#endif

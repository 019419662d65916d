#include "runtime/cpu/automorphism.h"

#include "base/integers.h"

Status automorphism_init(Automorphism *map, Arena *arena, uint32_t log_n) {
    *map = (Automorphism){.log_n = log_n};
    uint32_t groups = UINT32_C(1) << (log_n - 3);
    ARENA_NEW(arena, map->sources, groups);
    ARENA_NEW(arena, map->reversed, groups);
    for (uint32_t i = 0; i < groups; i++)
        map->reversed[i] = reverse_bits(i, log_n - 3);
    return STATUS_OK;
}

/* Word i is the value at psi^(2j + 1), for j = reverse_bits(i), and comes from the value at
 * psi^(g (2j + 1)). The three low bits of i are the high ones of j, and only affect those. */
void automorphism_select(Automorphism *map, uint32_t element) {
    if (map->element == element)
        return;
    map->element = element;
    uint32_t log_groups = map->log_n - 3;
    uint32_t groups = UINT32_C(1) << log_groups;
    for (uint32_t i = 0; i < groups; i++) {
        uint32_t j = element * map->reversed[i] + element / 2;
        map->sources[i] = map->reversed[j & (groups - 1)] * 8 + reverse_bits(j >> log_groups, 3);
    }
    for (uint32_t first = 0; first < 8; first++)
        for (uint32_t lane = 0; lane < 8; lane++)
            map->lanes[first][lane] =
                reverse_bits(reverse_bits(first, 3) + element * reverse_bits(lane, 3), 3);
}

Permutation automorphism_of_row(const Automorphism *map, uint32_t row) {
    uint32_t row_words = UINT32_C(1) << (map->log_n - LOG_LIMB_ROWS);
    return (Permutation){map->sources + (size_t)row * row_words / 8, row_words - 1, map->lanes};
}

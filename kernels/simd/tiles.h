/* Base conversion on a tile of columns, between the outer stages of the two transforms. */
#ifndef AEGIS_KERNELS_SIMD_TILES_H
#define AEGIS_KERNELS_SIMD_TILES_H

#include "kernels/simd/stages.h"

INLINE void gather_source(uint64_t *tile, Reals *wraps, const TileSource *source, size_t column,
                          bool narrow) {
    const Prime *prime = source->prime;
    Transform t = transform_of(prime, prime->inverse, narrow);
    Factor scale = factor_load(source->scale, 1, 0);
    Reals reciprocal = reals_broadcast(prime->reciprocal);
    size_t pitch = source->pitch;
    for (size_t at = 0; at < TILE_COLUMNS; at += LANES) {
        const uint64_t *work = source->work + column + at;
        Vec v[GROUP];
        vecs_load(v, GROUP, work, opaque(pitch));
        inverse_across(&t, v, GROUP, PASS_STAGES, 1, 0, NULL);
        UNROLLED for (size_t row = 0; row < GROUP; row++) {
            prefetch_line(work, row * pitch + TILE_COLUMNS);
            Vec y = vec_scaled_residue(v[row], scale, &t.modulus);
            vec_store(tile + row * TILE_COLUMNS + at, y);
            wraps[(row * TILE_COLUMNS + at) / LANES] += vec_to_reals(y) * reciprocal;
        }
    }
}

static void gather_tile(uint64_t *tile, const TileSource *sources, uint32_t count, size_t column) {
    Reals wraps[TILE_WORDS / LANES];
    for (size_t i = 0; i < TILE_WORDS / LANES; i++)
        wraps[i] = reals_broadcast(0.5);
    for (uint32_t i = 0; i < count; i++, tile += TILE_WORDS)
        if (is_narrow(sources[i].prime))
            gather_source(tile, wraps, &sources[i], column, true);
        else
            gather_source(tile, wraps, &sources[i], column, false);
    for (size_t i = 0; i < TILE_WORDS / LANES; i++)
        vec_store(tile + i * LANES, vec_from_reals(reals_floor(wraps[i])));
}

INLINE void scatter_tile_as(const Prime *prime, uint64_t *work, const uint64_t *tile,
                            const uint64_t *weights, uint32_t count, uint32_t tile_bits,
                            bool narrow) {
    Transform t = transform_of(prime, prime->forward, narrow);
    SumLimits limits = sum_limits(tile_bits + prime->bits);
    size_t pitch = work_pitch(prime->log_n);
    _Alignas(64) uint64_t converted[TILE_WORDS];
    for (size_t at = 0; at < TILE_WORDS; at += SUM_WORDS) {
        UNROLLED for (size_t i = 0; i < SUM_WORDS; i += LINE_WORDS) prefetch_line(
            work, (at + i) / TILE_COLUMNS * pitch + (at + i) % TILE_COLUMNS + TILE_COLUMNS);
        Sum sums[SUM_VECTORS];
        sums_clear(sums, &limits);
        sums_add_weighted(sums, (Weighted){tile + at, weights, TILE_WORDS, 1, true}, count, &limits,
                          &t.modulus);
        UNROLLED for (size_t i = 0; i < SUM_VECTORS; i++)
            vec_store(converted + at + i * LANES,
                      forward_enter(sum_total(sums[i], &limits, &t.modulus), &t.modulus, narrow));
    }
    for (size_t at = 0; at < TILE_COLUMNS; at += LANES) {
        Vec v[GROUP];
        vecs_load(v, GROUP, converted + at, TILE_COLUMNS);
        forward_across(&t, v, GROUP, PASS_STAGES, 1, NULL);
        vecs_store(work + at, opaque(pitch), v, GROUP);
    }
}

static void scatter_tile(const Prime *prime, uint64_t *work, const uint64_t *tile,
                         const uint64_t *weights, uint32_t count, uint32_t tile_bits) {
    if (is_narrow(prime))
        scatter_tile_as(prime, work, tile, weights, count, tile_bits, true);
    else
        scatter_tile_as(prime, work, tile, weights, count, tile_bits, false);
}

#endif

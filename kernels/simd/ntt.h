/* The negacyclic NTT, for any vector arithmetic.
 *
 * A pass takes four stages over strided rows. The recursion is depth first, so each level stays in
 * a smaller cache, and ends in leaves of consecutive words: one to four stages between vectors,
 * then the stages within them. */
#ifndef AEGIS_KERNELS_SIMD_NTT_H
#define AEGIS_KERNELS_SIMD_NTT_H

#include "kernels/simd/stages.h"

enum {
    LOG_BLOCK_WORDS = 10 /* this much goes breadth first, in the first-level cache */
};

/* The 2^log_size words under neighbouring nodes of the tree, 2^log_span under each. */
typedef struct {
    const Prime *prime;
    uint64_t *dst;
    const uint64_t *src; /* may be dst */
    uint32_t log_size, log_span;
    size_t node;   /* the first */
    bool residues; /* forward only: src holds residues, not work words */
    Lookahead *ahead;
} Forest;

INLINE Fetch next_fetch(const Forest *forest) {
    return (Fetch){lookahead_take(forest->ahead, forest->prime->forward), 0};
}

INLINE void forward_load(const Transform *t, Vec *v, size_t count, const Forest *forest,
                         size_t offset, size_t stride) {
    vecs_load(v, count, forest->src + offset, stride);
    if (!forest->residues)
        return;
    UNROLLED for (size_t i = 0; i < count; i++) v[i] =
        forward_enter(vec_from_words((Words)v[i]), &t->modulus, t->narrow);
}

/* The inverse pass is in place, on dst. */
INLINE void pass_as(Forest forest, bool forward, bool narrow) {
    const Prime *prime = forest.prime;
    Transform t = transform_of(prime, forward ? prime->forward : prime->inverse, narrow);
    uint32_t log_stride = forest.log_span - PASS_STAGES;
    size_t stride = (size_t)1 << log_stride;
    for (size_t column = 0; column < (size_t)1 << (forest.log_size - PASS_STAGES);
         column += LANES) {
        size_t tree = column >> log_stride;
        size_t at = (tree << forest.log_span) + (column & (stride - 1));
        Fetch fetch = next_fetch(&forest);
        Vec v[GROUP];
        if (forward) {
            forward_load(&t, v, GROUP, &forest, at, opaque(stride));
            forward_across(&t, v, GROUP, PASS_STAGES, forest.node + tree, &fetch);
        } else {
            vecs_load(v, GROUP, forest.dst + at, opaque(stride));
            inverse_across(&t, v, GROUP, PASS_STAGES, forest.node + tree, 0, &fetch);
        }
        vecs_store(forest.dst + at, opaque(stride), v, GROUP);
    }
}

/* Leaves of 2^stages vectors, `count` vectors at a time. */
INLINE void leaves_as(Forest forest, bool forward, bool narrow, size_t count, uint32_t stages) {
    const Prime *prime = forest.prime;
    Transform t = transform_of(prime, forward ? prime->forward : prime->inverse, narrow);
    for (size_t at = 0; at < (size_t)1 << forest.log_size; at += count * LANES) {
        size_t node = (forest.node << stages) + at / LANES;
        Fetch fetch = next_fetch(&forest);
        Vec v[GROUP];
        if (forward) {
            forward_load(&t, v, count, &forest, at, LANES);
            forward_across(&t, v, count, stages, node >> stages, &fetch);
            forward_within(&t, v, count, node, &fetch);
            UNROLLED for (size_t i = 0; i < count; i++)
                residue_store(forest.dst + at + i * LANES, v[i], &t.modulus);
        } else {
            UNROLLED for (size_t i = 0; i < count; i++) v[i] =
                residue_load(forest.src + at + i * LANES);
            inverse_within(&t, v, count, node, &fetch);
            inverse_across(&t, v, count, stages, node >> stages, LOG_LANES, &fetch);
            vecs_store(forest.dst + at, LANES, v, count);
        }
    }
}

/* A pass, or the leaves if that is all there is. */
INLINE void level_as(const Forest *forest, bool forward, bool narrow) {
    uint32_t stages = forest->log_span - LOG_LANES;
    if (stages > PASS_STAGES)
        pass_as(*forest, forward, narrow);
    else if (stages == 1)
        leaves_as(*forest, forward, narrow, GROUP, 1);
    else if (stages == 2)
        leaves_as(*forest, forward, narrow, GROUP, 2);
    else if (GROUP * LANES > KERNEL_UNIT && forest->log_size == KERNEL_LOG_UNIT)
        leaves_as(*forest, forward, narrow, GROUP / 2, 3);
    else if (stages == 3)
        leaves_as(*forest, forward, narrow, GROUP, 3);
    else
        leaves_as(*forest, forward, narrow, GROUP, 4);
}

static __attribute__((noinline)) void forward_level(const Forest *forest) {
    if (is_narrow(forest->prime))
        level_as(forest, true, true);
    else
        level_as(forest, true, false);
}

static __attribute__((noinline)) void inverse_level(const Forest *forest) {
    if (is_narrow(forest->prime))
        level_as(forest, false, true);
    else
        level_as(forest, false, false);
}

/* Forward gives residues; inverse takes residues and gives work words. */
static void transform(const Forest *forest, bool forward) {
    if (forward)
        forward_level(forest);
    if (forest->log_span > LOG_GROUP_WORDS) {
        Forest part = *forest;
        part.log_span -= PASS_STAGES;
        part.log_size = min_u32(forest->log_size, max_u32(part.log_span, LOG_BLOCK_WORDS));
        part.residues = false;
        for (size_t at = 0; at < (size_t)1 << forest->log_size; at += (size_t)1 << part.log_size) {
            part.dst = forest->dst + at;
            part.src = forward ? part.dst : forest->src + at;
            part.node = forest->node * GROUP + (at >> part.log_span);
            transform(&part, forward);
        }
    }
    if (!forward)
        inverse_level(forest);
}

static void forward(const Prime *prime, uint64_t *dst, const uint64_t *src, uint32_t log_size) {
    transform(&(Forest){prime, dst, src, log_size, log_size, 1, true, NULL}, true);
}

static void inverse(const Prime *prime, uint64_t *dst, const uint64_t *src) {
    transform(&(Forest){prime, dst, src, prime->log_n, prime->log_n, 1, true, NULL}, false);
    uint64_t scale[2] = {prime->n_inverse};
    make_factors(prime, scale, 1, false);
    Factor w = factor_load(scale, 1, 0);
    Modulus m = modulus_of(prime);
    for (uint64_t *at = dst, *end = dst + ((size_t)1 << prime->log_n); at < end; at += LANES)
        words_store(at, vec_to_words(vec_scaled_residue(vec_load(at), w, &m)));
}

static void forward_row(const Prime *prime, uint64_t *dst, const uint64_t *work, uint32_t row,
                        Lookahead *ahead) {
    uint32_t log_size = prime->log_n - LOG_LIMB_ROWS;
    transform(&(Forest){prime, dst, work, log_size, log_size, LIMB_ROWS + row, false, ahead}, true);
}

static void inverse_row(const Prime *prime, uint64_t *work, const uint64_t *src, uint32_t row,
                        Lookahead *ahead) {
    uint32_t log_size = prime->log_n - LOG_LIMB_ROWS;
    transform(&(Forest){prime, work, src, log_size, log_size, LIMB_ROWS + row, true, ahead}, false);
}

#endif

/* The negacyclic NTT, for any vector arithmetic.
 *
 * All work is on groups of 16 vectors in registers, which gives 8 independent butterflies a stage.
 * A pass takes four stages over strided rows. The recursion is depth first, so each level stays in
 * a smaller cache, and ends in leaves of consecutive words: one to four stages between vectors,
 * then the stages within them. */
#ifndef AEGIS_KERNELS_SIMD_NTT_H
#define AEGIS_KERNELS_SIMD_NTT_H

#include "kernels/simd/access.h"

enum {
    PASS_STAGES = 4,
    GROUP = 1 << PASS_STAGES,
    LOG_GROUP_WORDS = PASS_STAGES + LOG_LANES
};
_Static_assert((int)GROUP == (int)LIMB_ROWS, "one pass must transform a limb's columns");

/* What the stages of one transform share. */
typedef struct {
    Modulus modulus;
    const uint64_t *factors;
    size_t companion;
    Lookahead *ahead; /* may be NULL */
    bool narrow;
} Transform;

INLINE Transform transform_of(const Prime *prime, const uint64_t *factors, Lookahead *ahead,
                              bool narrow) {
    return (Transform){modulus_of(prime), factors, (size_t)1 << prime->log_n, ahead, narrow};
}

INLINE Factor node_factor(const Transform *t, size_t node, uint32_t log_count) {
    return factor_load(t->factors + node, t->companion, log_count);
}

INLINE void end_stage(const Transform *t) {
    if (t->ahead)
        lookahead_step(t->ahead);
}

/* The index of the first input of butterfly i, whose inputs are 2^log_half vectors apart. */
INLINE size_t butterfly_input(size_t i, uint32_t log_half) {
    return i + (i >> log_half << log_half);
}

/* Transforms each 2^stages vectors of v among themselves. The first of them are under `node`. */
INLINE void forward_across(const Transform *t, Vec *v, size_t count, uint32_t stages, size_t node) {
    UNROLLED for (uint32_t stage = 0; stage < stages; stage++) {
        uint32_t log_half = stages - 1 - stage;
        UNROLLED for (size_t i = 0; i < count / 2; i++) {
            Vec *x = v + butterfly_input(i, log_half);
            Factor w = node_factor(t, (node << stage) + (i >> log_half), 0);
            forward_butterfly(x, x + ((size_t)1 << log_half), w, &t->modulus, t->narrow, stage);
        }
        end_stage(t);
    }
}

/* `done` stages of the same run come before these. */
INLINE void inverse_across(const Transform *t, Vec *v, size_t count, uint32_t stages, size_t node,
                           uint32_t done) {
    UNROLLED for (uint32_t log_half = 0; log_half < stages; log_half++) {
        uint32_t depth = stages - 1 - log_half;
        UNROLLED for (size_t i = 0; i < count / 2; i++) {
            Vec *x = v + butterfly_input(i, log_half);
            Factor w = node_factor(t, (node << depth) + (i >> log_half), 0);
            inverse_butterfly(x, x + ((size_t)1 << log_half), w, &t->modulus, t->narrow,
                              done + log_half, depth == 0);
        }
        end_stage(t);
    }
}

/* Transforms within each vector; v[0] is `node`. Zipping a pair before each stage lines up the
 * butterflies' inputs so that their factors repeat cyclically, and a last zip restores the order.
 */
INLINE void forward_within(const Transform *t, Vec *v, size_t count, size_t node) {
    UNROLLED for (uint32_t stage = 0; stage < LOG_LANES; stage++) {
        UNROLLED for (size_t i = 0; i < count; i += 2) {
            vec_zip(&v[i], &v[i + 1]);
            Factor w = node_factor(t, (node + i) << stage, stage + 1);
            forward_butterfly(&v[i], &v[i + 1], w, &t->modulus, t->narrow, stage);
        }
        end_stage(t);
    }
    UNROLLED for (size_t i = 0; i < count; i += 2) vec_zip(&v[i], &v[i + 1]);
}

INLINE void inverse_within(const Transform *t, Vec *v, size_t count, size_t node) {
    UNROLLED for (size_t i = 0; i < count; i += 2) vec_unzip(&v[i], &v[i + 1]);
    UNROLLED for (uint32_t stage = 0; stage < LOG_LANES; stage++) {
        uint32_t depth = LOG_LANES - 1 - stage;
        UNROLLED for (size_t i = 0; i < count; i += 2) {
            Factor w = node_factor(t, (node + i) << depth, depth + 1);
            inverse_butterfly(&v[i], &v[i + 1], w, &t->modulus, t->narrow, stage, false);
            vec_unzip(&v[i], &v[i + 1]);
        }
        end_stage(t);
    }
}

/* The words under one node of the tree. dst may be src. */
typedef struct {
    uint64_t *dst;
    const uint64_t *src;
    uint32_t log_size;
    size_t node;
    bool residues; /* forward only: src holds residues, not work words */
} Subtree;

INLINE void forward_load(const Transform *t, Vec *v, size_t count, const Subtree *tree,
                         size_t offset, size_t stride) {
    vecs_load(v, count, tree->src + offset, stride);
    if (!tree->residues)
        return;
    UNROLLED for (size_t i = 0; i < count; i++) v[i] =
        forward_enter(vec_from_words((Words)v[i]), &t->modulus, t->narrow);
}

INLINE void forward_pass_as(const Transform *t, Subtree tree) {
    size_t stride = (size_t)1 << (tree.log_size - PASS_STAGES);
    for (size_t at = 0; at < stride; at += LANES) {
        Vec v[GROUP];
        forward_load(t, v, GROUP, &tree, at, stride);
        forward_across(t, v, GROUP, PASS_STAGES, tree.node);
        vecs_store(tree.dst + at, stride, v, GROUP);
    }
}

/* In place, on dst. */
INLINE void inverse_pass_as(const Transform *t, Subtree tree) {
    size_t stride = (size_t)1 << (tree.log_size - PASS_STAGES);
    for (size_t at = 0; at < stride; at += LANES) {
        Vec v[GROUP];
        vecs_load(v, GROUP, tree.dst + at, stride);
        inverse_across(t, v, GROUP, PASS_STAGES, tree.node, 0);
        vecs_store(tree.dst + at, stride, v, GROUP);
    }
}

/* The leaves under tree.node, of 2^stages vectors each, `count` vectors at a time. */
INLINE void forward_leaves_as(const Transform *t, Subtree tree, size_t count, uint32_t stages) {
    size_t vectors = (size_t)1 << (tree.log_size - LOG_LANES);
    for (size_t at = 0; at < vectors; at += count) {
        size_t node = tree.node * vectors + at;
        Vec v[GROUP];
        forward_load(t, v, count, &tree, at * LANES, LANES);
        forward_across(t, v, count, stages, node >> stages);
        forward_within(t, v, count, node);
        UNROLLED for (size_t i = 0; i < count; i++)
            residue_store(tree.dst + (at + i) * LANES, v[i], &t->modulus);
    }
}

INLINE void inverse_leaves_as(const Transform *t, Subtree tree, size_t count, uint32_t stages) {
    size_t vectors = (size_t)1 << (tree.log_size - LOG_LANES);
    for (size_t at = 0; at < vectors; at += count) {
        size_t node = tree.node * vectors + at;
        Vec v[GROUP];
        UNROLLED for (size_t i = 0; i < count; i++) v[i] =
            residue_load(tree.src + (at + i) * LANES);
        inverse_within(t, v, count, node);
        inverse_across(t, v, count, stages, node >> stages, LOG_LANES);
        vecs_store(tree.dst + at * LANES, LANES, v, count);
    }
}

INLINE void leaves_as(const Transform *t, Subtree tree, bool forward, size_t count,
                      uint32_t stages) {
    if (forward)
        forward_leaves_as(t, tree, count, stages);
    else
        inverse_leaves_as(t, tree, count, stages);
}

/* Passes leave the leaves (log_size - LOG_LANES - 1) % 4 + 1 stages between vectors. */
INLINE void leaves_of_any_size(const Transform *t, Subtree tree, bool forward) {
    uint32_t stages = (tree.log_size - LOG_LANES - 1) % PASS_STAGES + 1;
    if ((int)KERNEL_LOG_UNIT < (int)LOG_GROUP_WORDS && tree.log_size < LOG_GROUP_WORDS)
        leaves_as(t, tree, forward, GROUP / 2, PASS_STAGES - 1);
    else if (stages == 1)
        leaves_as(t, tree, forward, GROUP, 1);
    else if (stages == 2)
        leaves_as(t, tree, forward, GROUP, 2);
    else if (stages == 3)
        leaves_as(t, tree, forward, GROUP, 3);
    else
        leaves_as(t, tree, forward, GROUP, 4);
}

/* Whether the children that a pass leaves need passes of their own. */
INLINE bool has_deep_children(Subtree tree) {
    return tree.log_size > LOG_GROUP_WORDS + PASS_STAGES;
}

INLINE Subtree child_of(Subtree tree, size_t child) {
    uint32_t log_size = tree.log_size - PASS_STAGES;
    return (Subtree){tree.dst + (child << log_size), tree.src + (child << log_size), log_size,
                     tree.node * GROUP + child, false};
}

static void forward_tree(const Prime *prime, Subtree tree, Lookahead *ahead);
static void inverse_tree(const Prime *prime, Subtree tree, Lookahead *ahead);

INLINE void forward_tree_as(const Prime *prime, Subtree tree, Lookahead *ahead, bool narrow) {
    Transform t = transform_of(prime, prime->forward, ahead, narrow);
    if (tree.log_size > LOG_GROUP_WORDS) {
        forward_pass_as(&t, tree);
        tree.src = tree.dst;
        tree.residues = false;
    }
    if (!has_deep_children(tree)) {
        leaves_of_any_size(&t, tree, true);
        return;
    }
    for (size_t child = 0; child < GROUP; child++)
        forward_tree(prime, child_of(tree, child), ahead);
}

INLINE void inverse_tree_as(const Prime *prime, Subtree tree, Lookahead *ahead, bool narrow) {
    Transform t = transform_of(prime, prime->inverse, ahead, narrow);
    if (has_deep_children(tree))
        for (size_t child = 0; child < GROUP; child++)
            inverse_tree(prime, child_of(tree, child), ahead);
    else
        leaves_of_any_size(&t, tree, false);
    if (tree.log_size > LOG_GROUP_WORDS)
        inverse_pass_as(&t, tree);
}

/* Gives residues. */
static void forward_tree(const Prime *prime, Subtree tree, Lookahead *ahead) {
    if (is_narrow(prime))
        forward_tree_as(prime, tree, ahead, true);
    else
        forward_tree_as(prime, tree, ahead, false);
}

/* From residues to work words. */
static void inverse_tree(const Prime *prime, Subtree tree, Lookahead *ahead) {
    if (is_narrow(prime))
        inverse_tree_as(prime, tree, ahead, true);
    else
        inverse_tree_as(prime, tree, ahead, false);
}

static void forward(const Prime *prime, uint64_t *dst, const uint64_t *src, uint32_t log_size) {
    forward_tree(prime, (Subtree){dst, src, log_size, 1, true}, NULL);
}

static void inverse(const Prime *prime, uint64_t *dst, const uint64_t *src) {
    inverse_tree(prime, (Subtree){dst, src, prime->log_n, 1, true}, NULL);
    uint64_t scale[2] = {prime->n_inverse};
    make_factors(prime, scale, 1, false);
    Factor w = factor_load(scale, 1, 0);
    Modulus m = modulus_of(prime);
    for (uint64_t *at = dst, *end = dst + ((size_t)1 << prime->log_n); at < end; at += LANES)
        words_store(at, vec_to_words(vec_scaled_residue(vec_load(at), w, &m)));
}

static void forward_row(const Prime *prime, uint64_t *dst, const uint64_t *work, uint32_t row,
                        Lookahead *ahead) {
    forward_tree(prime, (Subtree){dst, work, prime->log_n - LOG_LIMB_ROWS, LIMB_ROWS + row, false},
                 ahead);
}

static void inverse_row(const Prime *prime, uint64_t *work, const uint64_t *src, uint32_t row,
                        Lookahead *ahead) {
    inverse_tree(prime, (Subtree){work, src, prime->log_n - LOG_LIMB_ROWS, LIMB_ROWS + row, true},
                 ahead);
}

#endif

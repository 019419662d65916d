/* The HE-operator IR: SSA operations on arrays of ciphertexts that share a level and a scale.
 *
 * An op sums all of its products first, and then relinearises and rescales once. Its size follows
 * the model's text, not its tokens. */
#ifndef AEGIS_COMPILER_HE_HE_H
#define AEGIS_COMPILER_HE_HE_H

#include <stdio.h>

#include "compiler/graph/graph.h"
#include "plans/packing.h"
#include "plans/params.h"
#include "plans/table.h"

/* A value is the op that defines it. Op 0 and table 0 are placeholders: 0 means none. */
typedef uint32_t HeValue;
typedef uint32_t HeTable;

/* A value is tiles * groups cells of `width` ciphertexts. A cell lives on one device.
 *
 * Unless an op says otherwise, an operand that is shorter along an axis is repeated to fit, and one
 * that is longer is summed over in equal blocks. */
typedef struct {
    uint32_t tiles, groups, width;
} HeShape;

/* Below, t is the slots from a token to the next, k is an op's `count`, u its `stride`, and M_m is
 * 1 where 0 <= position / u + m < k. */
typedef enum {
    HE_NONE,
    HE_INPUT,      /* the request's input number `input` */
    HE_AFFINE,     /* only the terms and the bias */
    HE_MULTIPLY,   /* sign * a * b */
    HE_TRANSFORM,  /* the matrix in `table` times all groups of a's tile */
    HE_POLYNOMIAL, /* the Chebyshev series of a; takes no terms or bias */
    /* gain * the sum of a over k positions u apart, with k * u = s_tok, at each of them; sums over
     * a's width too, and takes no terms */
    HE_ROW_SUM,
    HE_TOKEN_SUM, /* the sum of a over a tile's tokens, at each of them; no terms or bias */
    HE_SKEW,      /* rot(a, position / u * t), for the two below; no terms or bias */
    /* With R = width / tiles, ciphertext tile * R + r is the sum over -k < m < k of
     * M_m * rot(a, m u) * rot(b[tile], r k t + m (u - t)), summed over blocks of groups. */
    HE_SCORES,
    /* The sum over every tile, r and m of M_m * rot(a[tile * R + r], m u) *
     * rot(b[tile], r k t + m t), where a's index runs along its width. */
    HE_CONTEXT,
    HE_BOOTSTRAP, /* a, at a higher level; no terms or bias */
    HE_KIND_COUNT
} HeKind;

/* scalar * table * value. A table has one row, and one block for each group. */
typedef struct {
    HeValue value;
    double scalar;
    HeTable table;
} HeTerm;

typedef struct {
    HeKind kind;
    HeShape shape;
    /* The width runs over tiles of keys, and a cell lacks the part that is after its own tile. */
    bool causal;
    const GraphNode *node; /* that it comes from: its name, line and layer */
    const char *role;      /* what the value is, for dumps and errors */

    HeValue a, b;
    int sign;
    HeTable table;
    uint32_t input;
    uint32_t count, stride;
    double gain;
    const double *coefficients; /* [degree + 1]; the last is not zero */
    uint32_t degree;

    /* Added to the above. */
    const HeTerm *terms;
    uint32_t term_count;
    double constant;
    HeTable bias;

    /* The usual largest magnitude, which a bootstrap is tuned for; it tolerates several times
     * more. `fragility` is that over the smallest magnitude that matters. */
    double bound, fragility;
    /* Unless empty, the next op is wrong outside it. A user knows a slot as unit * slot + origin.
     */
    Interval limit;
    double unit, origin;
    /* Unless empty, the op ends a reciprocal, which has converged only if b is inside. */
    Interval residue;

    uint32_t level; /* of the result */
    double scale;
} HeOp;

typedef struct {
    const Params *params;
    const Graph *graph;
    Packing packing; /* but for its bases */
    HeOp *ops;       /* the last is the output */
    uint32_t op_count;
    Table *tables;
    uint32_t table_count;
} HeProgram;

/* A block of an operand's cells, or of a cell's ciphertexts. */
typedef struct {
    uint32_t first, count;
} HeSpan;

typedef struct {
    HeValue value;
    uint32_t depth;             /* the levels between the operand and the result */
    bool all_tiles, all_groups; /* in causal attention, no later tiles */
} HeOperand;

const char *he_kind_name(HeKind kind);

/* The operands are a and b where present, then the terms. */
uint32_t he_operand_count(const HeOp *op);
HeOperand he_operand(const HeOp *op, uint32_t index);

/* The levels that the op uses up; 0 for an input or a bootstrap. */
uint32_t he_depth(const HeOp *op);

/* What index `at` of `length` reads from an axis of `operand_length`. */
HeSpan he_span(uint32_t at, uint32_t length, uint32_t operand_length);
HeSpan he_operand_tiles(const HeProgram *program, const HeOp *op, HeOperand operand, uint32_t tile);
HeSpan he_operand_groups(const HeProgram *program, const HeOp *op, HeOperand operand,
                         uint32_t group);

static inline uint32_t he_cells(HeShape shape) {
    return shape.tiles * shape.groups;
}

/* The ciphertexts in each cell of a tile. */
static inline uint32_t he_width(const HeOp *op, uint32_t tile) {
    return op->causal ? op->shape.width / op->shape.tiles * (tile + 1) : op->shape.width;
}

static inline uint32_t he_cell_width(const HeOp *op, uint32_t cell) {
    return he_width(op, cell / op->shape.groups);
}

uint64_t he_ciphertexts_before(const HeOp *op, uint32_t cell);

static inline uint64_t he_ciphertexts(const HeOp *op) {
    return he_ciphertexts_before(op, he_cells(op->shape));
}

/* Whether the op makes or reads a causal value, so that its later tiles are more work. */
static inline bool he_is_causal(const HeProgram *program, const HeOp *op) {
    return op->causal || program->ops[op->a].causal;
}

static inline uint32_t he_token_stride(const HeProgram *program) {
    return program->packing.layout.batch * program->packing.layout.s_tok;
}

/* Whether the op ends an approximation, and so feeds the response's alarm. */
static inline bool he_is_watched(const HeOp *op) {
    return op->kind == HE_POLYNOMIAL || op->residue.low < op->residue.high;
}

/* Work happens between these levels: a bootstrap starts at the first and ends at most at the
 * second. */
static inline uint32_t floor_level(const Params *params) {
    return params->to_coefficient_levels;
}

static inline uint32_t ceiling_level(const Params *params) {
    return params->to_coefficient_levels + params->work_levels;
}

/* A bootstrap divides by this whole number, and multiplies by it again without using a level. */
double bootstrap_multiple(const HeOp *op);

/* What a rescale from `level` divides by. */
double level_modulus(const Params *params, uint32_t level);

/* The lowest level whose whole modulus is at least `size`; the ceiling if none below it is. */
uint32_t level_that_holds(const Params *params, double size);

/* The standard deviation that a rescale adds to a slot, at scale 1. */
double rounding_noise(const Params *params);

void he_dump(const HeProgram *program, FILE *out);

/* Checks operands, shapes, tables, levels and scales. */
MUST_USE Status he_verify(const HeProgram *program);

#endif

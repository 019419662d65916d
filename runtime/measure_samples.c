#include "runtime/measure_samples.h"

#include "base/integers.h"
#include "plans/primes.h"

enum {
    NARROW_PRIMES = 26,
    CHAIN_PRIMES = 34, /* the rest are wide, as a bootstrap's are */
    SPECIAL_PRIMES = 8,
    WEIGHT_WIDTH = 768,
    TABLE_BLOCKS = 4
};

/* Basis i is the first i + 1 primes; gadget i has key i. */
static const Gadget GADGETS[] = {
    {CHAIN_PRIMES, 8, 4, {10, 20, 28, 34}},
    {CHAIN_PRIMES, 4, 4, {5, 10, 15, 20}},
    {CHAIN_PRIMES, 2, 4, {2, 4, 6, 8}},
};

typedef struct {
    Arena *arena;
    Plan *plan;
    Code *code;
    const float *weights; /* [WEIGHT_WIDTH][WEIGHT_WIDTH] */
} Builder;

static Ref operand(uint32_t polys) {
    return (Ref){.space = REF_FRAME, .polys = polys};
}

static Ref operand_if(bool present, uint32_t polys) {
    return present ? operand(polys) : (Ref){0};
}

static uint32_t prefix(uint32_t limbs) {
    return limbs - 1;
}

static Status add_basis(Builder *builder, Basis basis, uint32_t *index) {
    Ring *ring = &builder->plan->ring;
    *index = ring->basis_count;
    ARENA_PUSH(builder->arena, ring->bases, ring->basis_count, basis);
    return STATUS_OK;
}

static Status add_wide_basis(Builder *builder, uint32_t limbs, uint32_t *index) {
    Basis basis = {.count = limbs};
    for (uint32_t limb = 0; limb < limbs; limb++)
        basis.primes[limb] = (uint8_t)(NARROW_PRIMES + limb);
    return add_basis(builder, basis, index);
}

static Status add(Builder *builder, Instruction op) {
    ARENA_PUSH(builder->arena, builder->code->instructions, builder->code->count, op);
    return STATUS_OK;
}

static Status make_ring(Builder *builder, uint32_t log_n) {
    Ring *ring = &builder->plan->ring;
    *ring = (Ring){.name = "samples", .log_n = log_n};
    for (uint32_t i = 0, index = 0; i < CHAIN_PRIMES + SPECIAL_PRIMES; i++) {
        uint32_t bits = i < NARROW_PRIMES ? SAMPLE_PRIME_BITS : RING_MAX_PRIME_BITS;
        ring->primes[i] = prime_nearest_unused(ring, bits, false);
        ring->prime_count++;
        TRY(add_basis(builder, basis_prefix(i + 1), &index));
    }
    for (uint32_t i = 0; i < COUNT_OF(GADGETS); i++) {
        uint32_t limbs = GADGETS[i].digit_end[GADGETS[i].digit_count - 1];
        ARENA_PUSH(builder->arena, ring->gadgets, ring->gadget_count, GADGETS[i]);
        ARENA_PUSH(builder->arena, ring->keys, ring->key_count,
                   (KeySpec){KEY_ROTATE, 2 * i + 1, i, prefix(limbs)});
    }
    return STATUS_OK;
}

/* Diagonals of a weight matrix, each block of which holds other features. */
static Status add_table(Builder *builder, uint32_t period, uint32_t rows) {
    Plan *plan = builder->plan;
    int32_t *features = NULL;
    ARENA_NEW(builder->arena, features, (size_t)TABLE_BLOCKS * period);
    for (uint32_t i = 0; i < TABLE_BLOCKS * period; i++)
        features[i] = (int32_t)(i % WEIGHT_WIDTH);
    TableDiagonals diagonals = {WEIGHT_WIDTH, WEIGHT_WIDTH,    1, TABLE_BLOCKS, 0, 1, features,
                                features,     builder->weights};
    ARENA_PUSH(builder->arena, plan->tables, plan->table_count,
               (Table){.kind = TABLE_DIAGONALS,
                       .period = period,
                       .blocks = TABLE_BLOCKS,
                       .rows = rows,
                       .diagonals = diagonals});
    return STATUS_OK;
}

/* Each plaintext word serves 2^log_run words, or as many as the ring allows. */
static Status add_encoding(Builder *builder, uint32_t basis, uint32_t rows, uint32_t log_run,
                           uint32_t *index) {
    Plan *plan = builder->plan;
    TRY(add_table(builder, max_u32(1, ring_degree(&plan->ring) / 2 >> log_run), rows));
    *index = plan->encoding_count;
    ARENA_PUSH(builder->arena, plan->encodings, plan->encoding_count,
               (Encoding){.table = plan->table_count - 1,
                          .per_call = true,
                          .rows = rows,
                          .shift_every = 1,
                          .basis = basis,
                          .scale = 0x1p30});
    return STATUS_OK;
}

static Status add_encodes(Builder *builder) {
    static const struct {
        uint32_t limbs, rows, log_period;
    } shapes[] = {{4, 64, 4},  {16, 64, 4}, {2, 64, 6},   {8, 64, 6}, {20, 64, 6}, {2, 64, 8},
                  {16, 32, 8}, {2, 16, 10}, {12, 16, 10}, {2, 4, 11}, {32, 4, 11}};
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        Instruction op = {.opcode = OP_ENCODE, .dst = operand(0)};
        TRY(add_encoding(builder, prefix(shapes[i].limbs), shapes[i].rows,
                         builder->plan->ring.log_n - 1 - shapes[i].log_period, &op.index));
        TRY(add(builder, op));
    }
    return STATUS_OK;
}

static Status add_combine(Builder *builder, uint32_t basis, Term term, uint32_t count) {
    Instruction op = {.opcode = OP_COMBINE, .basis = basis, .term_count = count};
    op.dst = operand(term.kind == TERM_PRODUCT ? 3 : 2);
    ARENA_NEW(builder->arena, op.terms, count);
    for (uint32_t i = 0; i < count; i++)
        op.terms[i] = term;
    return add(builder, op);
}

static Status add_combines(Builder *builder, uint32_t basis) {
    Term cipher = {.kind = TERM_CIPHER, .scalar = 1, .a = operand(2)};
    Term scaled = {.kind = TERM_CIPHER, .scalar = 12345678, .a = operand(2)};
    Term product = {.kind = TERM_PRODUCT, .scalar = 1, .a = operand(2), .b = operand(2)};
    Term masked = {.kind = TERM_PLAIN_PRODUCT, .scalar = 1, .a = operand(2), .b = operand(0)};
    TRY(add_combine(builder, basis, cipher, 2));
    TRY(add_combine(builder, basis, scaled, 1));
    TRY(add_combine(builder, basis, scaled, 6));
    TRY(add_combine(builder, basis, product, 1));
    TRY(add_combine(builder, basis, product, 6));
    TRY(add_encoding(builder, basis, 1, 0, &masked.encoding));
    TRY(add_combine(builder, basis, masked, 4));
    TRY(add_encoding(builder, basis, 1, 6, &masked.encoding));
    return add_combine(builder, basis, masked, SAMPLE_MAX_TERMS);
}

static Status add_matmuls(Builder *builder, uint32_t basis) {
    static const struct {
        uint32_t rows, columns, log_run;
    } shapes[] = {{4, 8, 0},  {8, 8, 3}, {2, 16, 4}, {16, 16, 4}, {16, 32, 5}, {4, 4, 6},
                  {3, 32, 6}, {8, 8, 7}, {8, 32, 7}, {4, 64, 7},  {16, 64, 6}, {16, 16, 10}};
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        Instruction op = {.opcode = OP_MATMUL,
                          .basis = basis,
                          .dst = operand(2),
                          .src = operand(2),
                          .aux = operand(0),
                          .rows = shapes[i].rows,
                          .columns = shapes[i].columns};
        TRY(add_encoding(builder, basis, op.rows * op.columns, shapes[i].log_run, &op.index));
        TRY(add(builder, op));
    }
    return STATUS_OK;
}

static Status add_divide(Builder *builder, uint32_t basis, uint32_t kept, bool adds) {
    return add(builder, (Instruction){.opcode = OP_DIVIDE,
                                      .basis = basis,
                                      .index = kept,
                                      .dst = operand(2),
                                      .src = operand(2),
                                      .addend = operand_if(adds, 2)});
}

/* The steps of a rotation, plain and hoisted, and a rescale. */
static Status add_switches(Builder *builder, uint32_t gadget, uint32_t limbs) {
    Instruction op = {.opcode = OP_KEY_SWITCH,
                      .basis = prefix(limbs),
                      .index = gadget,
                      .dst = operand(2),
                      .src = operand(2)};
    TRY(add(builder, op));
    op.aux = operand(0);
    op.addend = operand_if(limbs % 2, 2);
    TRY(add(builder, op));
    TRY(add(builder, (Instruction){.opcode = OP_DECOMPOSE,
                                   .basis = prefix(limbs),
                                   .index = gadget,
                                   .dst = operand(0),
                                   .src = operand(2)}));
    Basis basis = basis_prefix(limbs);
    uint32_t extended = 0;
    TRY(add_basis(builder, basis_extended(&basis, &GADGETS[gadget]), &extended));
    TRY(add_divide(builder, extended, prefix(limbs), limbs % 2));
    return add_divide(builder, prefix(limbs), prefix(limbs - 1), false);
}

static Status add_modulus_changes(Builder *builder) {
    static const struct {
        uint32_t gadget, limbs;
    } shapes[] = {{0, 34}, {0, 29}, {0, 20}, {0, 9}, {1, 15}, {1, 10}, {2, 7}, {2, 2}};
    for (size_t i = 0; i < COUNT_OF(shapes); i++)
        TRY(add_switches(builder, shapes[i].gadget, shapes[i].limbs));
    uint32_t wide = 0, fewer = 0;
    TRY(add_wide_basis(builder, 16, &wide));
    TRY(add_wide_basis(builder, 15, &fewer));
    TRY(add_divide(builder, wide, fewer, false));
    TRY(add_wide_basis(builder, 8, &fewer));
    TRY(add_divide(builder, wide, fewer, false));
    TRY(add(builder,
            (Instruction){
                .opcode = OP_EXTEND, .basis = prefix(20), .dst = operand(2), .src = operand(2)}));
    return add(builder, (Instruction){.opcode = OP_RAISE,
                                      .basis = prefix(1),
                                      .index = prefix(CHAIN_PRIMES),
                                      .dst = operand(2),
                                      .src = operand(2)});
}

Status samples_create(Arena *arena, uint32_t log_n, Samples *out) {
    *out = (Samples){0};
    float *weights = NULL;
    ARENA_NEW(arena, weights, (size_t)WEIGHT_WIDTH * WEIGHT_WIDTH);
    for (uint32_t i = 0; i < WEIGHT_WIDTH * WEIGHT_WIDTH; i++)
        weights[i] = (float)(i % 251) / 251 - 0.5F;
    Builder builder = {arena, &out->plan, &out->code, weights};
    TRY(make_ring(&builder, log_n));
    uint32_t wide = 0;
    TRY(add_wide_basis(&builder, 8, &wide));
    TRY(add_combines(&builder, wide));
    TRY(add_combines(&builder, prefix(12)));
    TRY(add_combine(&builder, prefix(1), (Term){.kind = TERM_CIPHER, .scalar = 1, .a = operand(2)},
                    1));
    TRY(add_wide_basis(&builder, 1, &wide));
    TRY(add_matmuls(&builder, wide));
    TRY(add_matmuls(&builder, prefix(3)));
    TRY(add_encodes(&builder));
    return add_modulus_changes(&builder);
}

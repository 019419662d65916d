#include "plans/cost.h"

#include "base/integers.h"
#include "plans/lifts.h"
#include "plans/opcodes.h"

enum {
    STREAMED_COLUMNS = 8, /* about as many ciphertexts as a prefetcher follows at once */
    BLOCK_ROWS = 4,
    BLOCK_COLUMNS = 8,
    LONG_ROW_WORDS = 64, /* from here on, a plaintext is transformed in vectors */
    LONG_RUN_WORDS = 32  /* from here on, one plaintext word fills a whole step of a product */
};

typedef struct {
    double all, wide;
} Limbs;

typedef struct {
    const Plan *plan;
    const Ring *ring;
    SplitShare share;
    double n, part; /* the words that the device holds of a limb, and that over N */
    double *amounts;
} Counter;

/* From about 45 bits on, a prime leaves no room to put off reductions. */
static bool is_wide(uint64_t prime) {
    return prime > UINT64_C(3) << 43;
}

static Limbs limbs_in(const Ring *ring, const Basis *basis, uint32_t first, uint32_t count) {
    uint32_t wide = 0;
    for (uint32_t limb = first; limb < first + count; limb++)
        wide += is_wide(ring->primes[basis->primes[limb]]);
    return (Limbs){count, wide};
}

static Limbs limbs_held(const Counter *counter, const Basis *basis) {
    Basis held = share_basis(counter->share, basis);
    return limbs_in(counter->ring, &held, 0, held.count);
}

static Limbs limbs_of(const Counter *counter, uint32_t basis) {
    return limbs_held(counter, &counter->ring->bases[basis]);
}

static Limbs limbs_extended(const Counter *counter, uint32_t basis, const Gadget *gadget) {
    Basis extended = basis_extended(&counter->ring->bases[basis], gadget);
    return limbs_held(counter, &extended);
}

static Limbs limbs_without(Limbs whole, Limbs part) {
    return (Limbs){whole.all - part.all, whole.wide - part.wide};
}

/* `polys` passes over every word of the limbs. */
static void add_words(const Counter *counter, WorkKind kind, Limbs limbs, double polys) {
    counter->amounts[kind] += limbs.all * polys * counter->n;
}

static void add_products(const Counter *counter, WorkKind kind, Limbs limbs, double polys) {
    add_words(counter, kind, limbs, polys);
    counter->amounts[WORK_WIDE_PRODUCT] += limbs.wide * polys * counter->n;
}

static void add_transforms(const Counter *counter, WorkKind kind, Limbs limbs, double polys,
                           uint32_t log_size) {
    double butterflies = polys * log_size * (double)(UINT32_C(1) << log_size) / 2;
    counter->amounts[kind] += limbs.all * butterflies;
    counter->amounts[WORK_WIDE_BUTTERFLY] += limbs.wide * butterflies;
}

static Limbs limbs_in_span(const Ring *ring, const LiftShape *shape, uint32_t span) {
    return limbs_in(ring, &shape->limbs, shape->spans[span].first, shape->spans[span].count);
}

/* What a transpose sends is packed first, and what it receives is unpacked. */
static void add_transposes(const Counter *counter, const LiftShape *lift) {
    Limbs limbs = {.all = lift->sources.count * lift->polys + lift_targets(lift)};
    add_words(counter, WORK_READ_WORD, limbs, 2 * (1 - counter->part));
    add_words(counter, WORK_WRITTEN_WORD, limbs, 2 * (1 - counter->part));
}

/* Each target sums a product for each source, and one for the wraps. */
static void add_lift(const Counter *counter, const LiftShare *lift) {
    const Ring *ring = counter->ring;
    const LiftShape *held = &lift->held;
    double transforms = held->polys * counter->part;
    for (uint32_t i = 0; i < held->span_count; i++) {
        Limbs own = limbs_in_span(ring, held, i), sources = limbs_in_span(ring, &lift->whole, i);
        Limbs targets = limbs_in(ring, &held->limbs, 0, held->target_end);
        if (held->spans[i].first < held->target_end)
            targets = limbs_without(targets, own);
        add_transforms(counter, WORK_INVERSE_BUTTERFLY, own, transforms, ring->log_n);
        add_transforms(counter, WORK_BUTTERFLY, targets, transforms, ring->log_n);
        Limbs summed = {targets.all, sources.wide > 0 ? targets.wide : 0};
        add_products(counter, WORK_CONVERSION_PRODUCT, summed, held->polys * (sources.all + 1));
    }
    if (lift->exchange == SPLIT_COEFFICIENTS)
        add_transposes(counter, held);
}

static double encoding_period(const Plan *plan, uint32_t encoding) {
    return plan->tables[plan->encodings[encoding].table].period;
}

static void count_encode(const Counter *counter, const Encoding *encoding) {
    uint32_t period = counter->plan->tables[encoding->table].period;
    Limbs limbs = limbs_of(counter, encoding->basis);
    double rows = limbs.all > 0 ? encoding->rows : 0;
    counter->amounts[WORK_ENCODED_ROW] += rows * limbs.all;
    counter->amounts[WORK_ENCODED_SLOT] += rows * period;
    counter->amounts[WORK_ENCODED_WORD] += rows * limbs.all * 2 * period;
    if (2 * period < LONG_ROW_WORDS)
        counter->amounts[WORK_SHORT_ROW_WORD] += rows * limbs.all * 2 * period;
    add_transforms(counter, WORK_BUTTERFLY, limbs, rows, ceil_log2(period) + 1);
}

static void count_combine(const Counter *counter, const Instruction *op, Limbs limbs) {
    double reads = 0, products = 0;
    for (uint32_t i = 0; i < op->term_count; i++) {
        const Term *term = &op->terms[i];
        bool has_cipher = term->kind != TERM_PLAIN && term->kind != TERM_CONSTANT;
        double polys = has_cipher ? term->a.polys : 1;
        reads += has_cipher ? polys : 0;
        products += term->scalar != 1 ? polys : 0;
        if (term->kind == TERM_PRODUCT) {
            reads += term->b.polys;
            products += polys * term->b.polys;
        } else if (term_has_plaintext(term)) {
            reads +=
                2 * encoding_period(counter->plan, term->encoding) / ring_degree(counter->ring);
            products += polys;
        }
    }
    add_words(counter, WORK_READ_WORD, limbs, reads);
    add_products(counter, WORK_POINTWISE_PRODUCT, limbs, products);
    add_words(counter, WORK_WRITTEN_WORD, limbs, op->dst.polys);
}

/* Primes of up to about 36 bits allow a cheaper product, in blocks. */
static Limbs blocked_limbs(const Counter *counter, const Instruction *op, double run) {
    Limbs limbs = {0};
    if (run < LONG_RUN_WORDS || op->rows < BLOCK_ROWS || op->columns < BLOCK_COLUMNS)
        return limbs;
    Basis held = share_basis(counter->share, &counter->ring->bases[op->basis]);
    for (uint32_t limb = 0; limb < held.count; limb++)
        limbs.all += counter->ring->primes[held.primes[limb]] <= UINT64_C(33) << 31;
    return limbs;
}

static void count_matmul(const Counter *counter, const Instruction *op, Limbs limbs) {
    double entries = (double)op->rows * op->columns;
    double run = ring_degree(counter->ring) / (2 * encoding_period(counter->plan, op->index));
    Limbs blocked = blocked_limbs(counter, op, run);
    add_products(counter, WORK_BLOCKED_PRODUCT, blocked, 2 * entries);
    add_products(counter, WORK_MATRIX_PRODUCT, limbs_without(limbs, blocked), 2 * entries);
    if (run < LONG_RUN_WORDS)
        add_words(counter, WORK_SHORT_RUN_PRODUCT, limbs, 2 * entries);
    add_words(counter, WORK_WEIGHT_WORD, limbs, entries / run);
    uint32_t streamed = min_u32(op->columns, STREAMED_COLUMNS);
    add_words(counter, WORK_READ_WORD, limbs, 2.0 * streamed);
    add_words(counter, WORK_MATRIX_WORD, limbs, 2.0 * (op->columns - streamed));
    add_words(counter, WORK_READ_WORD, limbs, op->accumulate ? 2.0 * op->rows : 0);
    add_words(counter, WORK_WRITTEN_WORD, limbs, 2.0 * op->rows);
}

static void count_decompose(const Counter *counter, const Instruction *op, Limbs limbs) {
    const Gadget *gadget = &counter->ring->gadgets[op->index];
    add_words(counter, WORK_READ_WORD, limbs, 1);
    add_words(counter, WORK_WRITTEN_WORD, limbs_extended(counter, op->basis, gadget),
              basis_digits(&counter->ring->bases[op->basis], gadget, NULL));
}

static void count_key_switch(const Counter *counter, const Instruction *op, Limbs limbs) {
    const Ring *ring = counter->ring;
    LiftShare lift;
    lift_of_switch(counter->share, ring, &ring->bases[op->basis], &ring->keys[op->index], &lift);
    Limbs extended = limbs_in(ring, &lift.held.limbs, 0, lift.held.limbs.count);
    double digits = lift.held.span_count;
    if (op->aux.space != REF_NONE)
        add_words(counter, WORK_READ_WORD, extended, digits);
    add_words(counter, WORK_KEY_WORD, extended, 2 * digits);
    add_products(counter, WORK_POINTWISE_PRODUCT, extended, 2 * digits);
    add_products(counter, WORK_POINTWISE_PRODUCT, limbs, op->src.polys - 1);
    add_words(counter, WORK_READ_WORD, limbs, op->src.polys);
    add_words(counter, WORK_READ_WORD, extended, op->addend.space == REF_NONE ? 0 : 2);
    add_words(counter, WORK_WRITTEN_WORD, extended, 2);
}

static void count_extend(const Counter *counter, const Instruction *op, Limbs limbs) {
    Limbs extended = limbs_extended(counter, op->basis, &counter->ring->gadgets[op->index]);
    add_words(counter, WORK_READ_WORD, limbs, op->src.polys);
    add_products(counter, WORK_POINTWISE_PRODUCT, limbs, op->src.polys);
    add_words(counter, WORK_WRITTEN_WORD, extended, op->src.polys);
}

static void count_divide(const Counter *counter, const Instruction *op, Limbs limbs) {
    Limbs kept = limbs_of(counter, op->index);
    add_products(counter, WORK_POINTWISE_PRODUCT, kept, op->src.polys);
    add_words(counter, WORK_READ_WORD, limbs, op->src.polys);
    add_words(counter, WORK_READ_WORD, kept, op->addend.space == REF_NONE ? 0 : op->src.polys);
    add_words(counter, WORK_WRITTEN_WORD, kept, op->src.polys);
}

static void count_raise(const Counter *counter, const Instruction *op, Limbs limbs) {
    add_words(counter, WORK_READ_WORD, limbs, op->src.polys);
    add_words(counter, WORK_WRITTEN_WORD, limbs_of(counter, op->index), op->src.polys);
}

static void count_copy(const Counter *counter, Limbs limbs) {
    add_words(counter, WORK_READ_WORD, limbs, 2);
    add_words(counter, WORK_WRITTEN_WORD, limbs, 2);
}

Work cost_count_share(const Plan *plan, const Instruction *op, uint32_t rank) {
    Work work = {{0}};
    const Ring *ring = &plan->ring;
    SplitShare share = {plan->split, rank};
    double part = (double)share_rows(share).count / SPLIT_ROWS;
    Counter counter = {plan, ring, share, part * ring_degree(ring), part, work.amounts};
    switch (op->opcode) {
    case OP_LOAD:
    case OP_STORE:
        count_copy(&counter, limbs_of(&counter, op->basis));
        break;
    case OP_ENCODE:
        count_encode(&counter, &plan->encodings[op->index]);
        break;
    case OP_COMBINE:
        count_combine(&counter, op, limbs_of(&counter, op->basis));
        break;
    case OP_MATMUL:
        count_matmul(&counter, op, limbs_of(&counter, op->basis));
        break;
    case OP_DECOMPOSE:
        count_decompose(&counter, op, limbs_of(&counter, op->basis));
        break;
    case OP_KEY_SWITCH:
        count_key_switch(&counter, op, limbs_of(&counter, op->basis));
        break;
    case OP_EXTEND:
        count_extend(&counter, op, limbs_of(&counter, op->basis));
        break;
    case OP_DIVIDE:
        count_divide(&counter, op, limbs_of(&counter, op->basis));
        break;
    case OP_RAISE:
        count_raise(&counter, op, limbs_of(&counter, op->basis));
        break;
    default:
        return work;
    }
    LiftShare lift;
    if (lift_of_instruction(share, ring, op, &lift))
        add_lift(&counter, &lift);
    work.amounts[WORK_INSTRUCTION] = 1;
    return work;
}

Work cost_count(const Plan *plan, const Instruction *op) {
    return cost_count_share(plan, op, 0);
}

double work_seconds(const Work *work, const double prices[WORK_COUNT]) {
    double seconds = 0;
    for (WorkKind kind = 0; kind < WORK_COUNT; kind++)
        seconds += work->amounts[kind] * prices[kind];
    return seconds;
}

double cost_seconds(const CostModel *model, const Instruction *op) {
    if (op->opcode == OP_CALL)
        return model->routine_seconds[op->index] * op->repeat;
    Work work = cost_count(model->plan, op);
    return work_seconds(&work, model->prices);
}

Status cost_model_create(Arena *arena, const Plan *plan, const Target *target, CostModel *out) {
    *out = (CostModel){.plan = plan};
    for (WorkKind kind = 0; kind < WORK_COUNT; kind++)
        out->prices[kind] = target_work_seconds(target, kind, plan->ring.log_n);
    ARENA_NEW(arena, out->routine_seconds, plan->routine_count);
    for (uint32_t r = 0; r < plan->routine_count; r++) {
        const Code *code = &plan->routines[r].code;
        for (uint32_t i = 0; i < code->count; i++)
            out->routine_seconds[r] += cost_seconds(out, &code->instructions[i]);
    }
    return STATUS_OK;
}

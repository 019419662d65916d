#include "plans/traffic.h"

#include "base/integers.h"
#include "plans/lifts.h"
#include "plans/saturating.h"

const char *split_exchange_name(SplitExchangeKind kind) {
    static const char *const names[] = {[SPLIT_GATHER] = "all_gather",
                                        [SPLIT_TO_COLUMNS] = "all_to_all",
                                        [SPLIT_TO_ROWS] = "all_to_all",
                                        [SPLIT_MOVE] = "permute",
                                        [SPLIT_SCATTER] = "reduce_scatter"};
    return names[kind];
}

/* Word i is the value at psi^(2j + 1), for j = reverse_bits(i), and comes from the value at
 * psi^(g (2j + 1)). A row is the low bits of j, which depend on no others. */
void split_row_images(const Ring *ring, const KeySpec *key, uint8_t images[SPLIT_ROWS]) {
    uint32_t element = key_galois_element(ring, key);
    for (uint32_t row = 0; row < SPLIT_ROWS; row++) {
        uint32_t j = element * reverse_bits(row, SPLIT_LOG_ROWS) + element / 2;
        images[reverse_bits(j, SPLIT_LOG_ROWS)] = (uint8_t)row;
    }
}

static SplitExchange *begin(SplitExchange *exchange, SplitExchangeKind kind, const Plan *plan) {
    *exchange = (SplitExchange){.kind = kind, .split = plan->split};
    return exchange;
}

static void list_gather(const Plan *plan, const LiftShape *lift, SplitExchange *out) {
    uint64_t receivers = lift_receivers(plan->split, lift);
    for (uint32_t i = 0; i < lift->sources.count; i++)
        out->gives[lift->limbs.primes[lift->sources.first + i] % plan->split.devices] +=
            ring_words(&plan->ring, 1, lift->polys);
    for (uint32_t rank = 0; rank < plan->split.devices; rank++)
        out->takes[rank] = receivers >> rank & 1;
}

static void list_transpose(const Plan *plan, uint64_t limbs, uint64_t *rows, uint64_t *columns) {
    for (uint32_t rank = 0; rank < plan->split.devices; rank++) {
        SplitShare share = {plan->split, rank};
        rows[rank] = limbs * share_rows(share).count;
        columns[rank] = share_columns(share, &plan->ring).count;
    }
}

static uint32_t list_lift(const Plan *plan, const LiftShape *lift, SplitExchange *out) {
    if (plan->split.kind == SPLIT_LIMBS) {
        list_gather(plan, lift, begin(out, SPLIT_GATHER, plan));
        return 1;
    }
    SplitExchange *there = begin(&out[0], SPLIT_TO_COLUMNS, plan);
    SplitExchange *back = begin(&out[1], SPLIT_TO_ROWS, plan);
    list_transpose(plan, (uint64_t)lift->sources.count * lift->polys, there->gives, there->takes);
    list_transpose(plan, lift_targets(lift), back->takes, back->gives);
    return 2;
}

/* False if every row stays on its device. */
static bool list_move(const Plan *plan, const Instruction *op, SplitExchange *out) {
    const Ring *ring = &plan->ring;
    const KeySpec *key = &ring->keys[op->index];
    uint64_t limbs = ring->bases[op->basis].count + ring->gadgets[key->gadget].special_count;
    split_row_images(ring, key, begin(out, SPLIT_MOVE, plan)->images);
    for (uint32_t rank = 0; rank < plan->split.devices; rank++) {
        out->gives[rank] = 2 * limbs * split_row_words(ring);
        out->takes[rank] = 1;
    }
    for (uint32_t row = 0; row < SPLIT_ROWS; row++)
        if (split_row_owner(plan->split, row) != split_row_owner(plan->split, out->images[row]))
            return true;
    return false;
}

static void list_scatter(const Plan *plan, const Instruction *op, SplitExchange *out) {
    const Basis *basis = &plan->ring.bases[op->basis];
    for (uint32_t limb = 0; limb < basis->count; limb++)
        out->takes[basis->primes[limb] % plan->split.devices] += ring_words(&plan->ring, 1, 2);
    for (uint32_t rank = 0; rank < plan->split.devices; rank++)
        out->gives[rank] = 1;
}

uint32_t split_exchanges(const Plan *plan, const Instruction *op,
                         SplitExchange out[SPLIT_MAX_EXCHANGES]) {
    if (plan->split.kind == SPLIT_NONE)
        return 0;
    uint32_t count = 0;
    LiftShare lift;
    if (lift_of_instruction((SplitShare){plan->split, 0}, &plan->ring, op, &lift) && lift.exchange)
        count = list_lift(plan, &lift.whole, out);
    if (op->opcode == OP_KEY_SWITCH && plan->split.kind == SPLIT_COEFFICIENTS)
        count += list_move(plan, op, &out[count]);
    if (op->opcode == OP_SCATTER)
        list_scatter(plan, op, begin(&out[count++], SPLIT_SCATTER, plan));
    return count;
}

uint64_t split_exchange_words(const SplitExchange *exchange, uint32_t from, uint32_t to) {
    uint64_t words = from == to ? 0 : exchange->gives[from] * exchange->takes[to];
    if (exchange->kind != SPLIT_MOVE)
        return words;
    SplitRange rows = share_rows((SplitShare){exchange->split, from});
    uint32_t moved = 0;
    for (uint32_t row = rows.first; row < rows.first + rows.count; row++)
        moved += split_row_owner(exchange->split, exchange->images[row]) == to;
    return words * moved;
}

uint64_t split_exchange_sent(const SplitExchange *exchange, uint32_t from) {
    uint64_t words = 0;
    for (uint32_t to = 0; to < exchange->split.devices; to++)
        words += split_exchange_words(exchange, from, to);
    return words;
}

static uint64_t bytes_of(const SplitExchange *exchanges, uint32_t count, uint32_t rank) {
    uint64_t words = 0;
    for (uint32_t i = 0; i < count; i++)
        words += split_exchange_sent(&exchanges[i], rank);
    return words * sizeof(uint64_t);
}

static uint64_t *bytes_of_routine(const SplitTraffic *traffic, uint32_t routine) {
    return traffic->routine_bytes + (size_t)routine * traffic->plan->split.devices;
}

uint64_t split_sent_bytes(const SplitTraffic *traffic, const Instruction *op, uint32_t rank) {
    if (traffic->plan->split.kind == SPLIT_NONE)
        return 0;
    if (op->opcode == OP_CALL)
        return saturating_multiply(bytes_of_routine(traffic, op->index)[rank], op->repeat);
    SplitExchange exchanges[SPLIT_MAX_EXCHANGES];
    return bytes_of(exchanges, split_exchanges(traffic->plan, op, exchanges), rank);
}

static void add_instruction(const SplitTraffic *traffic, const Instruction *op, uint64_t *bytes) {
    SplitExchange exchanges[SPLIT_MAX_EXCHANGES];
    uint32_t count = split_exchanges(traffic->plan, op, exchanges);
    for (uint32_t rank = 0; rank < traffic->plan->split.devices; rank++)
        bytes[rank] =
            saturating_add(bytes[rank], op->opcode == OP_CALL ? split_sent_bytes(traffic, op, rank)
                                                              : bytes_of(exchanges, count, rank));
}

Status split_traffic_create(Arena *arena, const Plan *plan, SplitTraffic *out) {
    *out = (SplitTraffic){.plan = plan};
    if (plan->split.kind == SPLIT_NONE)
        return STATUS_OK;
    ARENA_NEW(arena, out->routine_bytes, (size_t)plan->routine_count * plan->split.devices);
    for (uint32_t r = 0; r < plan->routine_count; r++) {
        const Code *code = &plan->routines[r].code;
        for (uint32_t i = 0; i < code->count; i++)
            add_instruction(out, &code->instructions[i], bytes_of_routine(out, r));
    }
    return STATUS_OK;
}

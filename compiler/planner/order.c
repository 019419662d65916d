#include "compiler/planner/order.h"

#include <string.h>

enum {
    MOST_FEEDERS = 1, /* that move with a sum; more would keep more ciphertexts alive */
    MOST_OVERTAKEN = 4
};

static const HeOp *op_of(const Placement *placement, const Turn *turn) {
    return &placement->he->ops[turn->run.first];
}

static bool is_single(const Turn *turn) {
    return turn->run.end == turn->run.first + 1;
}

static bool reads(const HeOp *op, OpRun run) {
    for (uint32_t i = 0; i < he_operand_count(op); i++)
        if (he_operand(op, i).value >= run.first && he_operand(op, i).value < run.end)
            return true;
    return false;
}

static bool is_cheap_step(const Placement *placement, const Turn *turn) {
    HeKind kind = op_of(placement, turn)->kind;
    return is_single(turn) && kind != HE_INPUT && kind != HE_TRANSFORM && kind != HE_BOOTSTRAP &&
           kind != HE_POLYNOMIAL;
}

static bool sums_across_devices(Pass *pass, const Placement *placement, const Turn *turn) {
    const HeOp *op = op_of(placement, turn);
    if (!is_cheap_step(placement, turn) || most_tasks(placement, op) == 1)
        return false;
    Task *tasks = PASS_NEW(pass, Task, most_tasks(placement, op));
    for (uint32_t cell = 0; cell < he_cells(op->shape); cell++)
        if (tasks_of(placement, turn->run.first, cell, tasks) > 1)
            return true;
    return false;
}

static bool can_overtake(const Placement *placement, const Turn *first, const Turn *last,
                         const Turn *earlier) {
    bool can = earlier->kind == TURN_WHOLE && op_of(placement, earlier)->kind != HE_INPUT &&
               op_of(placement, earlier)->node->layer == op_of(placement, last)->node->layer;
    for (const Turn *turn = first; turn <= last; turn++)
        can = can && !reads(op_of(placement, turn), earlier->run);
    return can;
}

static void move_back(Turn *turn, uint32_t places) {
    Turn moved = *turn;
    memmove(turn - places + 1, turn - places, places * sizeof *turn);
    *(turn - places) = moved;
}

/* The last turn is a sum across devices. Where it can, it goes ahead of two long turns: its shares
 * travel during one, and its totals during the next. */
static void advance_sum(Pass *pass, const Placement *placement, Order *order) {
    Turn *sum = &order->turns[order->count - 1], *first = sum;
    while (first > order->turns && sum - first < MOST_FEEDERS && first[-1].kind == TURN_WHOLE &&
           is_cheap_step(placement, first - 1) && reads(op_of(placement, first), first[-1].run))
        first--;
    uint32_t overtaken = 0, long_turns = 0;
    for (uint32_t back = 1;
         back <= MOST_OVERTAKEN && long_turns < 2 && back <= first - order->turns &&
         can_overtake(placement, first, sum, first - back);
         back++) {
        if (is_cheap_step(placement, first - back))
            continue;
        overtaken = back;
        long_turns++;
    }
    if (!overtaken)
        return;
    Turn totals = {sum->run, sum->tiles, .kind = TURN_TOTALS};
    sum->kind = TURN_SHARES;
    for (Turn *turn = first; turn <= sum; turn++)
        move_back(turn, overtaken);
    PASS_PUSH(pass, order->turns, order->count, totals);
    move_back(&order->turns[order->count - 1], overtaken - 1);
}

/* Bootstraps go in pairs, which a tile must not break up. */
static bool pairs_within_tiles(const Placement *placement, HeValue value) {
    HeShape shape = placement->he->ops[value].shape;
    for (uint32_t tile = 0; tile < shape.tiles; tile++) {
        uint64_t odd = 0;
        for (uint32_t group = 0; group < shape.groups; group++)
            odd ^= UINT64_C(1) << placement->owners[value][tile * shape.groups + group];
        if (odd)
            return false;
    }
    return true;
}

static bool goes_by_slot(const Placement *placement, const Turn *turn) {
    const HeOp *op = op_of(placement, turn);
    Reach reach = reach_of(placement->he, op);
    if (op->kind == HE_MULTIPLY)
        return !reach.features && !reach.tokens &&
               op->shape.tiles == placement->he->ops[op->a].shape.tiles;
    return op->kind == HE_POLYNOMIAL ||
           (op->kind == HE_BOOTSTRAP && pairs_within_tiles(placement, turn->run.first));
}

/* A function of each slot of the op before, on the same devices. */
static bool follows(const Placement *placement, const Turn *turn, const Turn *before) {
    const HeOp *op = op_of(placement, turn);
    return turn->kind == TURN_WHOLE && is_single(turn) && op->a == before->run.first &&
           op->node->layer == op_of(placement, before)->node->layer &&
           goes_by_slot(placement, turn) &&
           !memcmp(placement->owners[turn->run.first], placement->owners[op->a],
                   he_cells(op->shape));
}

/* Turns that go tile by tile, so that one tile's results travel during the next one's work: a
 * transform, the functions of its slots, and a sum of the last one's features across devices. */
typedef struct {
    const Turn *first, *end; /* without the sum; the totals of an earlier one may be among them */
    const Turn *last;        /* that is not those totals */
    const Turn *sum;         /* or NULL */
} Chain;

static bool starts_chain(const Placement *placement, const Turn *turn) {
    HeKind kind = op_of(placement, turn)->kind;
    return kind == HE_TRANSFORM ? placement->divisions[turn->run.first] == DIVISION_NONE
                                : kind == HE_BOOTSTRAP && is_single(turn) &&
                                      pairs_within_tiles(placement, turn->run.first);
}

static bool sums_features_of(Pass *pass, const Placement *placement, const Turn *turn,
                             const Turn *before) {
    const HeOp *op = op_of(placement, turn), *source = op_of(placement, before);
    return turn->kind == TURN_WHOLE && op->a == before->run.first &&
           op->node->layer == source->node->layer && op->shape.groups == 1 &&
           op->shape.tiles == source->shape.tiles && op->shape.tiles > 1 &&
           sums_across_devices(pass, placement, turn);
}

static Chain find_chain(Pass *pass, const Placement *placement, const Turn *first,
                        const Turn *end) {
    Chain chain = {first, first + 1, first, NULL};
    if (!starts_chain(placement, first))
        return chain;
    const Turn *totals = chain.end < end && chain.end->kind == TURN_TOTALS ? chain.end : NULL;
    for (const Turn *next = chain.end + (totals != NULL); next < end; next++) {
        if (totals && reads(op_of(placement, next), totals->run))
            break;
        if (!totals && sums_features_of(pass, placement, next, chain.last))
            return (Chain){first, next, chain.last, next};
        if (!follows(placement, next, chain.last))
            break;
        chain = (Chain){first, next + 1, next, NULL};
    }
    return chain;
}

static void add_tile(Pass *pass, const Turn *turn, TurnKind kind, uint32_t tile, uint64_t absent,
                     Order *order) {
    PASS_PUSH(pass, order->turns, order->count, (Turn){turn->run, {tile, 1}, kind, absent});
}

/* A device puts off its own share of the last sum that it owns, with the work that feeds it, so
 * that its peers' shares travel meanwhile. Returns that device's bit, if `tile` has such a sum. */
static uint64_t late_owner(const Placement *placement, Chain chain, uint32_t tile) {
    if (!chain.sum || op_of(placement, chain.last)->kind == HE_TRANSFORM)
        return 0;
    const uint8_t *owners = placement->owners[chain.sum->run.first];
    bool last = tile + 1 == chain.sum->tiles.count || owners[tile + 1] != owners[tile];
    return (uint64_t)last << owners[tile];
}

static void finish_sum(Pass *pass, const Placement *placement, Chain chain, Order *order) {
    for (uint32_t tile = 0; tile < chain.sum->tiles.count; tile++) {
        uint64_t late = late_owner(placement, chain, tile);
        if (!late)
            continue;
        add_tile(pass, chain.last, TURN_WHOLE, tile, ~late, order);
        add_tile(pass, chain.sum, TURN_SHARES, tile, ~late, order);
    }
    PASS_PUSH(pass, order->turns, order->count,
              (Turn){chain.sum->run, chain.sum->tiles, .kind = TURN_TOTALS});
}

/* An earlier sum's shares queue behind the transform's inputs, and its totals behind the results,
 * so the totals come halfway. */
static void add_chain(Pass *pass, const Placement *placement, Chain chain, Order *order) {
    if (chain.last == chain.first && !chain.sum) {
        PASS_PUSH(pass, order->turns, order->count, *chain.first);
        return;
    }
    for (uint32_t tile = 0; tile < chain.first->tiles.count; tile++) {
        uint64_t late = late_owner(placement, chain, tile);
        for (const Turn *turn = chain.first; turn < chain.end; turn++) {
            if (turn->kind == TURN_WHOLE)
                add_tile(pass, turn, TURN_WHOLE, tile, turn == chain.last ? late : 0, order);
            else if (tile == chain.first->tiles.count / 2)
                PASS_PUSH(pass, order->turns, order->count, *turn);
        }
        if (chain.sum)
            add_tile(pass, chain.sum, TURN_SHARES, tile, late, order);
    }
    if (chain.sum)
        finish_sum(pass, placement, chain, order);
}

Order order_runs(Pass *pass, const Placement *placement, bool overlap) {
    Order whole = {0}, tiled = {0};
    overlap = overlap && placement->devices > 1;
    for (uint32_t i = 0; i < placement->runs.count; i++) {
        OpRun run = placement->runs.runs[i];
        Turn turn = {run, {0, placement->he->ops[run.first].shape.tiles}, .kind = TURN_WHOLE};
        PASS_PUSH(pass, whole.turns, whole.count, turn);
        if (overlap && sums_across_devices(pass, placement, &turn))
            advance_sum(pass, placement, &whole);
    }
    if (!overlap)
        return whole;
    for (const Turn *turn = whole.turns, *end = turn + whole.count; turn < end;) {
        Chain chain = find_chain(pass, placement, turn, end);
        add_chain(pass, placement, chain, &tiled);
        turn = chain.end + (chain.sum != NULL);
    }
    return tiled;
}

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
    Turn totals = {sum->run, sum->tiles, TURN_TOTALS};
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

/* A function of each slot of the op before, on the same devices. */
static bool follows(const Placement *placement, const Turn *turn, const Turn *before) {
    const HeOp *op = op_of(placement, turn);
    HeValue value = turn->run.first;
    if (!is_single(turn) || op->a != before->run.first ||
        op->node->layer != op_of(placement, before)->node->layer)
        return false;
    bool by_slot = op->kind == HE_POLYNOMIAL ||
                   (op->kind == HE_BOOTSTRAP && pairs_within_tiles(placement, value));
    return by_slot &&
           !memcmp(placement->owners[value], placement->owners[op->a], he_cells(op->shape));
}

/* A transform and the activation after it go tile by tile, so that one tile's results travel during
 * the next one's products. Returns the number of turns taken from `turns`. */
static uint32_t add_by_tiles(Pass *pass, const Placement *placement, const Turn *turns,
                             uint32_t left, Order *order) {
    bool by_columns = op_of(placement, turns)->kind == HE_TRANSFORM &&
                      placement->divisions[turns->run.first] == DIVISION_NONE;
    uint32_t between = left > 1 && turns[1].kind == TURN_TOTALS, count = 1 + between;
    for (const Turn *before = turns;
         by_columns && count < left && follows(placement, &turns[count], before); count++)
        before = &turns[count];
    if (count == 1 + between) {
        PASS_PUSH(pass, order->turns, order->count, *turns);
        return 1;
    }
    for (uint32_t tile = 0; tile < turns->tiles.count; tile++) {
        for (const Turn *turn = turns; turn < turns + count; turn++) {
            if (turn->kind == TURN_WHOLE)
                PASS_PUSH(pass, order->turns, order->count,
                          (Turn){turn->run, {tile, 1}, TURN_WHOLE});
            else if (!tile)
                PASS_PUSH(pass, order->turns, order->count, *turn);
        }
    }
    return count;
}

Order order_runs(Pass *pass, const Placement *placement, bool overlap) {
    Order whole = {0}, tiled = {0};
    overlap = overlap && placement->devices > 1;
    for (uint32_t i = 0; i < placement->runs.count; i++) {
        OpRun run = placement->runs.runs[i];
        Turn turn = {run, {0, placement->he->ops[run.first].shape.tiles}, TURN_WHOLE};
        PASS_PUSH(pass, whole.turns, whole.count, turn);
        if (overlap && sums_across_devices(pass, placement, &turn))
            advance_sum(pass, placement, &whole);
    }
    if (!overlap)
        return whole;
    for (uint32_t i = 0; i < whole.count;)
        i += add_by_tiles(pass, placement, &whole.turns[i], whole.count - i, &tiled);
    return tiled;
}

/* A device's streams are ordered only by its events. Going along the compute stream, the transfers
 * that may be under way are those past the last one known to be done and before the first wait
 * that cannot yet have ended. Both ends only move forward, so it is enough to know the latest
 * transfer that has been admitted at each address. */
#include <stdlib.h>

#include "base/integers.h"
#include "plans/operands.h"
#include "plans/verify_parts.h"

/* A segment tree over the gaps between transfers' ends. Marks are stream positions plus one. */
typedef struct {
    uint32_t everywhere, anywhere;
} Marks;

typedef struct {
    const Plan *plan;
    const DeviceProgram *device;
    uint64_t *edges; /* sorted; leaf i is [edges[i], edges[i + 1]) */
    size_t leaves;
    Marks *transfers, *receives;
    uint32_t *recorded_at;   /* by event: a mark in the communication stream, or 0 for compute's */
    bool *reached;           /* by event: whether the compute stream has recorded it yet */
    uint32_t admitted, done; /* marks in the communication stream */
} Ordering;

typedef struct {
    uint64_t begin, end;
} AddressRange;

typedef struct {
    size_t number, first, leaves;
} TreeNode;

static TreeNode child(TreeNode node, bool right) {
    size_t left_leaves = node.leaves / 2;
    return right ? (TreeNode){2 * node.number + 1, node.first + left_leaves,
                              node.leaves - left_leaves}
                 : (TreeNode){2 * node.number, node.first, left_leaves};
}

static bool meets(const uint64_t *edges, TreeNode node, AddressRange range) {
    return range.begin < edges[node.first + node.leaves] && edges[node.first] < range.end;
}

static bool lies_within(const uint64_t *edges, TreeNode node, AddressRange range) {
    return range.begin <= edges[node.first] && edges[node.first + node.leaves] <= range.end;
}

/* `range` meets the node and ends on edges, and `mark` is the latest so far. */
static void set_mark(const uint64_t *edges, Marks *tree, TreeNode node, AddressRange range,
                     uint32_t mark) {
    while (!lies_within(edges, node, range)) {
        tree[node.number].anywhere = mark;
        TreeNode left = child(node, false), right = child(node, true);
        uint64_t middle = edges[right.first];
        if (range.begin < middle && middle < range.end)
            set_mark(edges, tree, left, range, mark);
        node = middle < range.end ? right : left;
    }
    tree[node.number] = (Marks){mark, mark};
}

/* The latest mark within `range`, or `done` if that is later. Few transfers are under way at a
 * time, so most searches end near the root. */
static uint32_t latest_mark(const uint64_t *edges, const Marks *tree, TreeNode node,
                            AddressRange range, uint32_t done) {
    Marks marks = tree[node.number];
    if (marks.anywhere <= done || !meets(edges, node, range))
        return done;
    if (node.leaves == 1 || lies_within(edges, node, range))
        return marks.anywhere;
    done = latest_mark(edges, tree, child(node, false), range, max_u32(done, marks.everywhere));
    return latest_mark(edges, tree, child(node, true), range, done);
}

static TreeNode root(const Ordering *ordering) {
    return (TreeNode){1, 0, ordering->leaves};
}

static AddressRange transfer_range(const Instruction *op) {
    uint64_t begin = transfer_ref(op)->offset;
    return (AddressRange){begin, begin + op->words};
}

static void admit_transfers(Ordering *ordering) {
    const Code *code = &ordering->device->communication;
    while (ordering->admitted < code->count) {
        const Instruction *op = &code->instructions[ordering->admitted];
        if (op->opcode == OP_WAIT && !ordering->recorded_at[op->index] &&
            !ordering->reached[op->index])
            return;
        ordering->admitted++;
        if (instruction_is_transfer(op))
            set_mark(ordering->edges, ordering->transfers, root(ordering), transfer_range(op),
                     ordering->admitted);
        if (op->opcode == OP_RECEIVE)
            set_mark(ordering->edges, ordering->receives, root(ordering), transfer_range(op),
                     ordering->admitted);
    }
}

static Status verify_compute_step(Ordering *ordering, const Instruction *op) {
    admit_transfers(ordering);
    if (op->opcode == OP_RECORD)
        ordering->reached[op->index] = true;
    if (op->opcode == OP_WAIT)
        ordering->done = max_u32(ordering->done, ordering->recorded_at[op->index]);
    MemoryOperand operand;
    for (OperandCursor cursor = operands_of(ordering->plan, op);
         operands_next(&cursor, &operand);) {
        AddressRange range = {operand.ref->offset, operand.ref->offset + operand.words};
        const Marks *tree = operand.written ? ordering->transfers : ordering->receives;
        uint32_t mark = latest_mark(ordering->edges, tree, root(ordering), range, ordering->done);
        if (operand.words && mark > ordering->done)
            return status_error("%s races with instruction %u of the communication stream: they "
                                "share memory, and no event orders them",
                                operand.role, mark - 1);
    }
    return STATUS_OK;
}

static int compare_edges(const void *a, const void *b) {
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

static Status index_communication(Arena *scratch, Ordering *ordering) {
    const Code *code = &ordering->device->communication;
    ARENA_NEW(scratch, ordering->edges, 2 * (size_t)code->count);
    ARENA_NEW(scratch, ordering->recorded_at, ordering->device->event_count);
    size_t count = 0;
    for (uint32_t i = 0; i < code->count; i++) {
        const Instruction *op = &code->instructions[i];
        if (op->opcode == OP_RECORD)
            ordering->recorded_at[op->index] = i + 1;
        if (instruction_is_transfer(op)) {
            ordering->edges[count++] = transfer_range(op).begin;
            ordering->edges[count++] = transfer_range(op).end;
        }
    }
    qsort(ordering->edges, count, sizeof *ordering->edges, compare_edges);
    for (size_t i = 1; i < count; i++)
        if (ordering->edges[i] != ordering->edges[ordering->leaves])
            ordering->edges[++ordering->leaves] = ordering->edges[i];
    return STATUS_OK;
}

Status verify_ordering(Arena *scratch, const Plan *plan, uint32_t device) {
    Ordering ordering = {.plan = plan, .device = &plan->devices[device]};
    TRY(index_communication(scratch, &ordering));
    if (!ordering.leaves)
        return STATUS_OK;
    ARENA_NEW(scratch, ordering.transfers, 4 * ordering.leaves);
    ARENA_NEW(scratch, ordering.receives, 4 * ordering.leaves);
    ARENA_NEW(scratch, ordering.reached, ordering.device->event_count);
    const Code *compute = &ordering.device->compute;
    for (uint32_t i = 0; i < compute->count; i++)
        TRY(verify_locate(verify_compute_step(&ordering, &compute->instructions[i]), plan,
                          PLACE_COMPUTE, device, i));
    return STATUS_OK;
}

#include "compiler/effort.h"

enum {
    COMPILE_MAX_FEATURES = 1 << 26,
    COMPILE_MAX_READS = 1 << 25,
    COMPILE_MAX_GIB = 8
};

Status effort_begin(Arena *arena, const Graph *graph) {
    uint64_t features = 0, weights = 0;
    for (const GraphNode *node = graph->nodes; node < graph->nodes + graph->node_count; node++) {
        features += node->width;
        if (node->kind == GRAPH_LINEAR && node->weight)
            weights += (uint64_t)node->width * graph->nodes[node->in[0]].width;
        if (features > COMPILE_MAX_FEATURES)
            return location_error(node->location, "use fewer layers, or narrower ones",
                                  "the widths of the model's operations add up to more than %d",
                                  COMPILE_MAX_FEATURES);
    }
    arena->budget = ((size_t)COMPILE_MAX_GIB << 30) + weights * sizeof(float);
    return STATUS_OK;
}

/* In doubles, since even a count of cells may overflow. */
static double count_reads(const HeProgram *program, const HeOp *op) {
    double each = 1;
    for (uint32_t i = 0; i < he_operand_count(op); i++) {
        HeOperand operand = he_operand(op, i);
        each += (double)he_operand_tiles(program, op, operand, 0).count *
                he_operand_groups(program, op, operand, 0).count;
    }
    return each * op->shape.tiles * op->shape.groups;
}

Status effort_check_program(const HeProgram *program) {
    double reads = 0;
    for (const HeOp *op = program->ops + 1; op < program->ops + program->op_count; op++) {
        reads += count_reads(program, op);
        if (reads > COMPILE_MAX_READS)
            return location_error(
                op->node->location, "use fewer tokens or layers, a smaller batch, or a larger ring",
                "the model reads and writes more than %d cells of ciphertexts", COMPILE_MAX_READS);
    }
    return STATUS_OK;
}

Status effort_end(const Arena *arena, Status status) {
    if (!status || !arena_is_over_budget(arena))
        return status;
    status_free(status);
    return status_error("compiling the model takes more than %d GiB, apart from its weights; use "
                        "fewer tokens, layers or devices, or leave its layout to the compiler",
                        COMPILE_MAX_GIB);
}

/* The dependency groups and their placement, as text. */
#include "compiler/planner/placement.h"

#include "base/integers.h"

static const char *reach_name(Reach reach) {
    if (reach.features)
        return reach.tokens ? "across features and tokens" : "across features";
    return reach.tokens ? "across tokens" : "local";
}

/* A tile's owners, with runs shortened: "0x3 1x3". */
static void print_tile(const uint8_t *owners, uint32_t groups, FILE *out) {
    for (uint32_t group = 0, length; group < groups; group += length) {
        for (length = 1; group + length < groups && owners[group + length] == owners[group];)
            length++;
        fprintf(out, " %u", owners[group]);
        if (length > 1)
            fprintf(out, "x%u", length);
    }
}

static void print_op(const Placement *placement, HeValue value, FILE *out) {
    const HeProgram *he = placement->he;
    const HeOp *op = &he->ops[value];
    fprintf(out,
            "  %%%u %s (%s): token groups %u, c_tok %u, key-switch groups of 2 x %u limbs; %s;",
            value, he_kind_name(op->kind), op->role, op->shape.tiles,
            op->shape.groups * op->shape.width, he->params->level_end[op->level],
            reach_name(reach_of(he, op)));
    if (op->kind == HE_TRANSFORM && placement->divisions[value] == DIVISION_SUMMANDS)
        fputs(" by rows;", out);
    if (placement->divisions[value] == DIVISION_TREE)
        fprintf(out, " in %u branches;", tree_branches(placement, op));
    if (placement->replicated[value])
        fputs(" replicated;", out);
    fputs(op->kind == HE_INPUT ? " loaded where it is read" : " on", out);
    for (uint32_t tile = 0; op->kind != HE_INPUT && tile < op->shape.tiles; tile++) {
        fputs(tile ? " |" : "", out);
        print_tile(placement->owners[value] + (size_t)tile * op->shape.groups, op->shape.groups,
                   out);
    }
    fputc('\n', out);
}

void placement_dump(const Placement *placement, FILE *out) {
    const HeProgram *he = placement->he;
    const TokenLayout *layout = &he->packing.layout;
    fprintf(out, "s_tok %u, devices %u\n", layout->s_tok, placement->devices);
    for (uint32_t tile = 0; tile < layout->tiles; tile++)
        fprintf(out, "token group %u: tokens %u to %u\n", tile, tile * layout->tile_tokens,
                min_u32((tile + 1) * layout->tile_tokens, layout->tokens) - 1);
    const GraphNode *node = NULL;
    for (const OpRun *run = placement->runs.runs;
         run < placement->runs.runs + placement->runs.count; run++) {
        for (HeValue value = run->first; value < run->end; value++) {
            if (he->ops[value].node != node)
                fprintf(out, "\n%s\n", he->ops[value].node->name);
            node = he->ops[value].node;
            if (value == run->first && run->end > value + 1)
                fprintf(out, "  %%%u to %%%u run in %u units, one at a time on each device\n",
                        value, run->end - 1, he_cells(he->ops[value].shape));
            print_op(placement, value, out);
        }
    }
}

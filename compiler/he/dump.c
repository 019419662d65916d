/* The HE IR as text. */
#include "compiler/he/he.h"

#include <math.h>

static void print_core(const HeProgram *program, const HeOp *op, FILE *out) {
    fprintf(out, "%s", he_kind_name(op->kind));
    if (op->a)
        fprintf(out, " %s%%%u", op->sign < 0 ? "-" : "", op->a);
    if (op->b)
        fprintf(out, ", %%%u", op->b);
    if (op->kind == HE_INPUT)
        fprintf(out, " %u", op->input);
    if (op->table)
        fprintf(out, ", table%u (%u diagonals)", op->table, program->tables[op->table].rows);
    if (op->degree)
        fprintf(out, ", degree %u", op->degree);
    if (op->count)
        fprintf(out, ", %u by %u", op->count, op->stride);
    if (op->gain != 0 && op->gain != 1)
        fprintf(out, ", gain %.4g", op->gain);
}

static void print_addends(const HeOp *op, FILE *out) {
    for (const HeTerm *term = op->terms; term < op->terms + op->term_count; term++) {
        fprintf(out, " %c ", term->scalar < 0 ? '-' : '+');
        if (fabs(term->scalar) != 1)
            fprintf(out, "%.4g * ", fabs(term->scalar));
        if (term->table)
            fprintf(out, "table%u * ", term->table);
        fprintf(out, "%%%u", term->value);
    }
    if (op->constant != 0)
        fprintf(out, " + %.4g", op->constant);
    if (op->bias)
        fprintf(out, " + table%u", op->bias);
}

void he_dump(const HeProgram *program, FILE *out) {
    const TokenLayout *layout = &program->packing.layout;
    fprintf(out, "layout: tokens %u, tiles %u of %u, batch %u, s_tok %u\nlevels: %u to %u\n",
            layout->tokens, layout->tiles, layout->tile_tokens, layout->batch, layout->s_tok,
            floor_level(program->params), ceiling_level(program->params));
    const GraphNode *node = NULL;
    for (HeValue value = 1; value < program->op_count; value++) {
        const HeOp *op = &program->ops[value];
        if (op->node != node)
            fprintf(out, "\n%s (line %u)\n", op->node->name, op->node->location.line);
        node = op->node;
        fprintf(out, "  %%%u: [%u, %u, %u%s] level %u, scale 2^%.4f = ", value, op->shape.tiles,
                op->shape.groups, op->shape.width, op->causal ? " causal" : "", op->level,
                log2(op->scale));
        print_core(program, op, out);
        print_addends(op, out);
        fprintf(out, "  # %s", op->role);
        if (op->limit.low < op->limit.high)
            fprintf(out, " in [%.4g, %.4g]", op->limit.low * op->unit + op->origin,
                    op->limit.high * op->unit + op->origin);
        fputc('\n', out);
    }
}

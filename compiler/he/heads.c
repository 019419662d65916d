#include "compiler/he/heads.h"

#include <math.h>

#include "compiler/he/recipes.h"

/* A lane without a head has all scores 0. It goes through the softmax as one more head. */
static HeadRanges *with_spare_head(Builder *builder) {
    const GraphNode *node = builder->node;
    HeadRanges *heads = PASS_NEW(builder->pass, HeadRanges, node->heads + 1);
    for (uint32_t h = 0; h < node->heads; h++)
        heads[h] = node->ranges.heads[h];
    for (int b = 0; b < GRAPH_TEMPERATURES; b++)
        heads[node->heads].soft_maximum[b].high = ldexp(log(token_layout(builder)->tokens), b);
    return heads;
}

Attention plan_attention(Builder *builder, HeadLayout heads, uint32_t width, SoftmaxRows rows) {
    bool spare_lanes = heads.head_groups * heads.lanes > heads.heads;
    return (Attention){
        heads,
        {token_layout(builder)->tiles, heads.head_groups, width},
        plan_softmax(builder, with_spare_head(builder), heads.heads + spare_lanes, rows)};
}

double factor_to_window(const Attention *attention) {
    return 1 / sqrt(interval_radius(attention->softmax.window) * sqrt(attention->heads.head_width));
}

double factor_of_values(Form values) {
    return 1 / fmax(values.bound / 4, 0.01);
}

HeValue build_heads(Builder *builder, const Attention *attention, Form form, double factor,
                    const char *role) {
    FormTarget target = {.layout = head_features(builder->pass, &attention->heads, form.width),
                         .factor = factor,
                         .role = role,
                         .bound = form.bound * factor,
                         .fragility = 8 * fmax(form.bound, 1 / factor)};
    return form.rotary ? build_rotary(builder, form.rotary, form, target)
                       : form_compute(builder, form, target);
}

HeTable score_offsets(Builder *builder, const Attention *attention, double base) {
    const HeadLayout *heads = &attention->heads;
    const SoftmaxPlan *softmax = &attention->softmax;
    uint32_t s_tok = token_layout(builder)->s_tok;
    double *offsets;
    HeTable table = build_position_table(builder, heads->head_groups, &offsets);
    for (size_t i = 0; i < (size_t)heads->head_groups * s_tok; i++) {
        int32_t head = head_in_lane(heads, i / s_tok, i % heads->lanes);
        double shift = softmax->shifts[head < 0 ? heads->heads : (uint32_t)head];
        offsets[i] = -(shift + base) / interval_radius(softmax->window);
    }
    return table;
}

HeTerm length_term(Builder *builder, const Attention *attention, InputKind kind) {
    const SoftmaxPlan *softmax = &attention->softmax;
    if (softmax->length_slope == 0)
        return (HeTerm){0};
    HeValue logs = build_input(builder, (PackedInput){.kind = kind},
                               (HeOp){.shape = {attention->shape.tiles, 1, 1},
                                      .role = "log of the length",
                                      .gain = 1,
                                      .bound = log(token_layout(builder)->tokens)});
    return (HeTerm){logs, -softmax->length_slope / interval_radius(softmax->window), 0};
}

Form finish_attention(Builder *builder, const Attention *attention, SoftmaxParts parts,
                      HeValue sums, Form values) {
    double factor = factor_of_values(values) * parts.factor;
    HeValue context = build_product(builder, sums, parts.reciprocals, "output",
                                    values.bound * factor, 8 * values.bound);
    return form_of(builder, context,
                   head_features(builder->pass, &attention->heads, builder->node->width),
                   1 / factor);
}

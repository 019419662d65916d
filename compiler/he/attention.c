/* Multi-head attention by diagonals: a row of scores is one token's slots in each of several
 * ciphertexts. The division by the row sums waits until after the product with the values. */
#include "compiler/he/recipes.h"

#include <math.h>

#include "base/integers.h"
#include "compiler/he/layout.h"
#include "compiler/he/softmax.h"

typedef struct {
    HeadLayout heads;
    HeShape shape; /* of the scores */
    SoftmaxPlan softmax;
} Attention;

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

static Attention plan_attention(Builder *builder) {
    const GraphNode *node = builder->node;
    const TokenLayout *tokens = token_layout(builder);
    HeadLayout heads = choose_head_layout(builder->pass, node, tokens->s_tok);
    uint32_t width = tokens->tiles * ceil_div(tokens->tile_tokens, heads.span);
    SoftmaxRows rows = {heads.head_groups,  heads.span,     heads.lanes,
                        width * heads.span, tokens->tokens, true};
    bool spare_lanes = heads.head_groups * heads.lanes > node->heads;
    return (Attention){
        heads,
        {tokens->tiles, heads.head_groups, width},
        plan_softmax(builder, with_spare_head(builder), node->heads + spare_lanes, rows)};
}

static HeValue build_operand(Builder *builder, const Attention *attention, Form form, double factor,
                             const char *role) {
    FormTarget target = {.layout = head_features(builder->pass, &attention->heads, form.width),
                         .factor = factor,
                         .role = role,
                         .bound = form.bound * factor,
                         .fragility = 8 * fmax(form.bound, 1 / factor)};
    return form.rotary ? build_rotary(builder, form.rotary, form, target)
                       : form_compute(builder, form, target);
}

static HeValue build_skew(Builder *builder, const Attention *attention, HeValue value,
                          const char *role) {
    const HeOp *source = built(builder, value);
    return build_op(builder, (HeOp){.kind = HE_SKEW,
                                    .shape = source->shape,
                                    .role = role,
                                    .a = value,
                                    .count = attention->heads.span,
                                    .stride = attention->heads.lanes,
                                    .bound = source->bound,
                                    .fragility = source->fragility});
}

/* Takes off each head's shift, and `base`. */
static HeTable score_offsets(Builder *builder, const Attention *attention, double base) {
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

/* The scores less `base`, in units of the window's radius. `mask` may be none. */
static HeValue build_scores(Builder *builder, const Attention *attention, HeValue query,
                            HeValue skewed, double base, HeTerm mask) {
    bool causal = builder->node->causal;
    double radius = interval_radius(attention->softmax.window);
    HeTerm terms[2] = {mask};
    uint32_t term_count = mask.value != 0;
    if (attention->softmax.length_slope != 0) {
        HeValue logs = build_input(
            builder, (PackedInput){.kind = causal ? INPUT_LOG_PREFIX : INPUT_LOG_LENGTH},
            (HeOp){.shape = {attention->shape.tiles, 1, 1},
                   .role = "log of the length",
                   .gain = 1,
                   .bound = log(token_layout(builder)->tokens)});
        terms[term_count++] = (HeTerm){logs, -attention->softmax.length_slope / radius, 0};
    }
    return build_op(builder, (HeOp){.kind = HE_SCORES,
                                    .shape = attention->shape,
                                    .causal = causal && attention->shape.tiles > 1,
                                    .role = causal ? "unmasked scores" : "shifted scores",
                                    .a = query,
                                    .b = skewed,
                                    .count = attention->heads.span,
                                    .stride = attention->heads.lanes,
                                    .terms = terms,
                                    .term_count = term_count,
                                    .bias = score_offsets(builder, attention, base),
                                    .bound = causal ? 2 : 1,
                                    .fragility = (causal ? 16 : 8) * radius});
}

/* Padding repeats a real token, so a masked score is one that its row has already. All scores take
 * the mask's drop, and the mask gives it back to real keys. */
static HeValue build_padded_scores(Builder *builder, const Attention *attention, HeValue query,
                                   HeValue skewed) {
    const SoftmaxPlan *softmax = &attention->softmax;
    HeValue mask = build_input(
        builder, (PackedInput){.kind = INPUT_KEY_MASK, .span = attention->heads.span},
        (HeOp){.shape = {1, 1, attention->shape.width}, .role = "key mask", .gain = 1, .bound = 1});
    return build_scores(builder, attention, query, skewed,
                        softmax->mask_drop + interval_centre(softmax->window),
                        (HeTerm){mask, softmax->mask_drop / interval_radius(softmax->window), 0});
}

/* No range bounds the scores of later keys, so the mask multiplies: it takes them to the bottom of
 * the window. A padded row sees only the first token, and so stays a copy of that token's row. */
static HeValue build_causal_scores(Builder *builder, const Attention *attention, HeValue query,
                                   HeValue skewed) {
    const SoftmaxPlan *softmax = &attention->softmax;
    HeShape shape = attention->shape;
    HeValue mask = build_input(
        builder, (PackedInput){.kind = INPUT_CAUSAL_MASK, .span = attention->heads.span},
        (HeOp){.shape = {shape.tiles, 1, shape.width},
               .causal = shape.tiles > 1,
               .role = "causal mask",
               .gain = 1,
               .bound = 1});
    double bottom = softmax_bottom(softmax), radius = interval_radius(softmax->window);
    HeValue scores = build_scores(builder, attention, query, skewed, bottom, (HeTerm){0});
    HeValue masked = build_product(builder, scores, mask, "shifted scores", 1, 8 * radius);
    built(builder, masked)->constant = (bottom - interval_centre(softmax->window)) / radius;
    return masked;
}

Form lower_attention(Builder *builder, Form queries, Form keys, Form values) {
    Attention attention = plan_attention(builder);
    double to_window =
        1 / sqrt(interval_radius(attention.softmax.window) * sqrt(attention.heads.head_width));
    double factor = 1 / fmax(values.bound / 4, 0.01), bound = values.bound * factor;

    /* The projections come together, since they may share baby steps, and all before the scores, so
     * that the skewed ones can travel while the rest is computed. */
    HeValue key = build_operand(builder, &attention, keys, to_window, "keys");
    HeValue skewed_keys = build_skew(builder, &attention, key, "skewed keys");
    HeValue query = build_operand(builder, &attention, queries, to_window, "queries");
    HeValue value = build_operand(builder, &attention, values, factor, "values");
    HeValue skewed = build_skew(builder, &attention, value, "skewed values");
    HeValue scores = (builder->node->causal ? build_causal_scores : build_padded_scores)(
        builder, &attention, query, skewed_keys);
    SoftmaxParts parts = build_softmax(builder, &attention.softmax, scores);
    HeValue sums =
        build_op(builder, (HeOp){.kind = HE_CONTEXT,
                                 .shape = built(builder, skewed)->shape,
                                 .role = "weighted values",
                                 .a = parts.numerators,
                                 .b = skewed,
                                 .count = attention.heads.span,
                                 .stride = attention.heads.lanes,
                                 .bound = bound * built(builder, parts.numerators)->bound,
                                 .fragility = 8 * parts.fragility});
    HeValue context = build_product(builder, sums, parts.reciprocals, "output",
                                    bound * parts.factor, 8 * values.bound);
    return form_of(builder, context, head_features(builder->pass, &attention.heads, queries.width),
                   1 / (factor * parts.factor));
}

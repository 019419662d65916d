/* Multi-head attention by diagonals: a row of scores is one token's slots in each of several
 * ciphertexts. The division by the row sums waits until after the product with the values. */
#include "compiler/he/recipes.h"

#include "base/integers.h"
#include "compiler/he/heads.h"

static Attention plan_diagonals(Builder *builder) {
    const TokenLayout *tokens = token_layout(builder);
    HeadLayout heads =
        choose_head_layout(builder->pass, builder->node, tokens->s_tok, tokens->tile_tokens);
    uint32_t width = tokens->tiles * ceil_div(tokens->tile_tokens, heads.span);
    SoftmaxRows rows = {heads.head_groups,
                        heads.span,
                        heads.lanes,
                        .entries = width * heads.span,
                        .live_entries = tokens->tokens,
                        .varying = true};
    return plan_attention(builder, heads, width, rows);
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

/* The scores less `base`, in units of the window's radius. `mask` may be none. */
static HeValue build_scores(Builder *builder, const Attention *attention, HeValue query,
                            HeValue skewed, double base, HeTerm mask) {
    bool causal = builder->node->causal;
    double radius = interval_radius(attention->softmax.window);
    HeTerm terms[2] = {mask};
    uint32_t term_count = mask.value != 0;
    terms[term_count] =
        length_term(builder, attention, causal ? INPUT_LOG_PREFIX : INPUT_LOG_LENGTH);
    term_count += terms[term_count].value != 0;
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
    Attention attention = plan_diagonals(builder);
    double to_window = factor_to_window(&attention);

    /* The projections come together, since they may share baby steps, and all before the scores, so
     * that the skewed ones can travel while the rest is computed. */
    HeValue key = build_heads(builder, &attention, keys, to_window, "keys");
    HeValue skewed_keys = build_skew(builder, &attention, key, "skewed keys");
    HeValue query = build_heads(builder, &attention, queries, to_window, "queries");
    HeValue value = build_heads(builder, &attention, values, factor_of_values(values), "values");
    HeValue skewed = build_skew(builder, &attention, value, "skewed values");
    HeValue scores = (builder->node->causal ? build_causal_scores : build_padded_scores)(
        builder, &attention, query, skewed_keys);
    SoftmaxParts parts = build_softmax(builder, &attention.softmax, scores);
    HeValue sums = build_op(builder, (HeOp){.kind = HE_CONTEXT,
                                            .shape = built(builder, skewed)->shape,
                                            .role = "weighted values",
                                            .a = parts.numerators,
                                            .b = skewed,
                                            .count = attention.heads.span,
                                            .stride = attention.heads.lanes,
                                            .bound = built(builder, value)->bound *
                                                     built(builder, parts.numerators)->bound,
                                            .fragility = 8 * parts.fragility});
    return finish_attention(builder, &attention, parts, sums, values);
}

/* Attention for a single query, which every row holds, and which sees the whole text. Each key's
 * row then makes that key's scores, so there are no diagonals, and the softmax runs along the
 * tokens. */
#include "compiler/he/recipes.h"

#include "compiler/he/heads.h"

/* Queries and keys are each this much larger than the scores need, to stand clear of the noise. */
static const double BOOST = 4;

static Attention plan_row(Builder *builder) {
    const TokenLayout *tokens = token_layout(builder);
    HeadLayout heads = choose_head_layout(builder->pass, builder->node, tokens->s_tok, 1);
    SoftmaxRows rows = {.groups = heads.head_groups,
                        .along_tokens = true,
                        .entries = tokens->tiles * tokens->tile_tokens,
                        .live_entries = tokens->tokens,
                        .varying = true};
    return plan_attention(builder, heads, 1, rows);
}

/* Padding is masked as in the other recipe. The terms join the products, so each of a head's
 * positions takes a share of them. */
static HeValue build_row_scores(Builder *builder, const Attention *attention, HeValue query,
                                HeValue keys) {
    const SoftmaxPlan *softmax = &attention->softmax;
    double radius = interval_radius(softmax->window), share = BOOST * BOOST / attention->heads.span;
    HeValue mask = build_input(
        builder, (PackedInput){.kind = INPUT_TOKEN_MASK},
        (HeOp){
            .shape = {attention->shape.tiles, 1, 1}, .role = "token mask", .gain = 1, .bound = 1});
    HeTerm terms[] = {{mask, share * softmax->mask_drop / radius, 0},
                      length_term(builder, attention, INPUT_LOG_LENGTH)};
    terms[1].scalar *= share;
    HeValue products = build_op(builder, (HeOp){.kind = HE_MULTIPLY,
                                                .shape = attention->shape,
                                                .role = "parts of the scores",
                                                .a = keys,
                                                .b = query,
                                                .sign = 1,
                                                .terms = terms,
                                                .term_count = terms[1].value ? 2 : 1,
                                                .bound = BOOST * BOOST,
                                                .fragility = 8 * radius * attention->heads.span});
    double base = softmax->mask_drop + interval_centre(softmax->window);
    return build_op(builder, (HeOp){.kind = HE_ROW_SUM,
                                    .shape = attention->shape,
                                    .role = "shifted scores",
                                    .a = products,
                                    .count = attention->heads.span,
                                    .stride = attention->heads.lanes,
                                    .gain = 1 / (BOOST * BOOST),
                                    .bias = score_offsets(builder, attention, base),
                                    .bound = 1,
                                    .fragility = 8 * radius});
}

Form lower_row_attention(Builder *builder, Form query, Form keys, Form values) {
    Attention attention = plan_row(builder);
    double factor = BOOST * factor_to_window(&attention);
    HeValue asked = build_heads(builder, &attention, query, factor, "query");
    HeValue key = build_heads(builder, &attention, keys, factor, "keys");
    HeValue value = build_heads(builder, &attention, values, factor_of_values(values), "values");
    SoftmaxParts parts = build_softmax(builder, &attention.softmax,
                                       build_row_scores(builder, &attention, asked, key));
    double bound = built(builder, value)->bound * built(builder, parts.numerators)->bound;
    HeValue weighted = build_product(builder, value, parts.numerators, "weighted values", bound,
                                     8 * parts.fragility * token_layout(builder)->tile_tokens);
    built(builder, weighted)->shape.tiles = 1;
    HeValue sums =
        build_token_sum(builder, weighted, "sum of weighted values", 8 * parts.fragility);
    return finish_attention(builder, &attention, parts, sums, values);
}

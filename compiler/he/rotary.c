/* Rotary positions. One transform lays each feature's partner out beside it, and one product with
 * the client's cosines and sines adds the two up. The client turns padding by no angle, so it stays
 * a copy of the first token. */
#include "compiler/he/recipes.h"

#include "compiler/graph/rotary.h"

HeValue build_rotary(Builder *builder, const GraphNode *rotary, Form x, FormTarget target) {
    uint32_t s_tok = token_layout(builder)->s_tok;
    FeatureLayout own = target.layout;
    size_t count = (size_t)own.groups * s_tok;
    int32_t *features = PASS_NEW(builder->pass, int32_t, 2 * count);
    int32_t *factors = PASS_NEW(builder->pass, int32_t, 2 * count);
    for (size_t i = 0; i < count; i++) {
        size_t first = i + i / s_tok * s_tok, second = first + s_tok;
        features[first] = features[second] = factors[first] = factors[second] = -1;
        if (own.feature[i] < 0)
            continue;
        RotaryFeature feature = rotary_feature(rotary, (uint32_t)own.feature[i]);
        features[first] = own.feature[i];
        features[second] = (int32_t)feature.partner;
        factors[first] = (int32_t)feature.pair * ROTATION_PARTS + ROTATION_COSINE;
        factors[second] = (int32_t)feature.pair * ROTATION_PARTS +
                          (feature.second ? ROTATION_SINE : ROTATION_MINUS_SINE);
    }
    PackedInput input = {
        .kind = INPUT_ROTATIONS,
        .features = {rotary_pairs(rotary) * ROTATION_PARTS, 2 * own.groups, factors},
        .base = rotary->base};
    HeValue rotations =
        build_input(builder, input,
                    (HeOp){.shape = {token_layout(builder)->tiles, 2 * own.groups, 1},
                           .role = "cosines and sines",
                           .gain = 1,
                           .bound = 1});
    FormTarget paired = target;
    paired.layout = (FeatureLayout){own.width, 2 * own.groups, features};
    paired.role = "features and their partners";
    HeValue turned = build_product(builder, form_compute(builder, x, paired), rotations,
                                   target.role, target.bound, target.fragility);
    built(builder, turned)->shape.groups = own.groups;
    return turned;
}

Form lower_rotary(Builder *builder, Form x) {
    double factor = comfortable_factor(x.bound);
    FormTarget target = {.layout = form_layout(builder, x),
                         .factor = factor,
                         .role = "output",
                         .bound = x.bound * factor};
    return form_of(builder, build_rotary(builder, builder->node, x, target), target.layout,
                   1 / factor);
}

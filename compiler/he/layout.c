#include "compiler/he/layout.h"

#include <string.h>

#include "base/integers.h"

/* Long inputs take more tiles rather than fewer slots a token than this: the usual head width. */
enum {
    NARROWEST_DEFAULT = 64
};

/* One tile for all tokens if possible, and then as many slots a token as are of use. A tile's
 * scores fill their ciphertexts if it has as many tokens as each head has positions. */
static uint32_t default_s_tok(const Graph *graph, uint32_t room) {
    uint32_t widest = 1, heads = 1;
    for (const GraphNode *node = graph->nodes; node < graph->nodes + graph->node_count; node++) {
        widest = max_u32(widest, node->width);
        heads = max_u32(heads, node->heads);
    }
    uint32_t narrowest = min_u32(NARROWEST_DEFAULT, 1U << (ceil_log2(room) + 1 + (heads >= 4)) / 2);
    narrowest = min_u32(narrowest, room);
    uint32_t s_tok = max_u32(room / ceil_power_of_two(graph->tokens), narrowest);
    return min_u32(s_tok, ceil_power_of_two(widest));
}

TokenLayout choose_token_layout(Pass *pass, const Graph *graph, uint32_t slots, uint32_t batch) {
    if (batch > slots)
        pass_fail(pass, status_error("a batch of %u does not fit the %u slots of these parameters; "
                                     "use a smaller --batch",
                                     batch, slots));
    TokenLayout layout = {.tokens = graph->tokens, .batch = ceil_power_of_two(batch)};
    uint32_t room = slots / layout.batch;
    if (graph->s_tok > room)
        pass_fail(pass, location_error(graph->layout_location,
                                       "lower s_tok or the batch, or use a larger ring",
                                       "s_tok is %u, but each text has only %u slots", graph->s_tok,
                                       room));
    layout.s_tok = graph->s_tok ? graph->s_tok : default_s_tok(graph, room);
    uint32_t tile_bits =
        min_u32(ceil_log2(room) - ceil_log2(layout.s_tok), ceil_log2(graph->tokens));
    layout.tile_tokens = 1U << tile_bits;
    layout.tiles = ((graph->tokens - 1) >> tile_bits) + 1;
    return layout;
}

static int32_t *spare_positions(Pass *pass, size_t count) {
    return memset(PASS_NEW(pass, int32_t, count), 0xff, count * sizeof(int32_t));
}

FeatureLayout natural_layout(Pass *pass, uint32_t s_tok, uint32_t width) {
    uint32_t groups = ceil_div(width, s_tok), stride = max_u32(s_tok / ceil_power_of_two(width), 1);
    int32_t *feature = spare_positions(pass, (size_t)groups * s_tok);
    for (uint32_t f = 0; f < width; f++)
        feature[f * stride] = (int32_t)f;
    return (FeatureLayout){width, groups, feature};
}

HeadLayout choose_head_layout(Pass *pass, const GraphNode *attention, uint32_t s_tok,
                              uint32_t keys) {
    if (attention->heads_per_ciphertext > s_tok)
        pass_fail(pass, location_error(attention->location,
                                       "ask for fewer heads a ciphertext, or a larger s_tok",
                                       "%u heads do not fit the %u slots of a token",
                                       attention->heads_per_ciphertext, s_tok));
    HeadLayout layout = {.heads = attention->heads,
                         .head_width = attention->width / attention->heads,
                         .lanes = attention->heads_per_ciphertext};
    uint32_t least_lanes = min_u32(ceil_power_of_two(layout.heads), ceil_div(s_tok, keys));
    if (!layout.lanes)
        layout.lanes = max_u32(s_tok / ceil_power_of_two(layout.head_width), least_lanes);
    layout.span = s_tok / layout.lanes;
    layout.head_groups = ceil_div(layout.heads, layout.lanes);
    layout.lane_stride = max_u32(layout.lanes / ceil_power_of_two(layout.heads), 1);
    return layout;
}

int32_t head_in_lane(const HeadLayout *layout, uint32_t head_group, uint32_t lane) {
    uint32_t head = head_group * layout->lanes + lane / layout->lane_stride;
    return lane % layout->lane_stride == 0 && head < layout->heads ? (int32_t)head : -1;
}

FeatureLayout head_features(Pass *pass, const HeadLayout *layout, uint32_t width) {
    uint32_t head_width = layout->head_width, parts = ceil_div(head_width, layout->span);
    uint32_t repeats = layout->heads * head_width / width;
    uint32_t s_tok = layout->lanes * layout->span, groups = layout->head_groups * parts;
    int32_t *feature = spare_positions(pass, (size_t)groups * s_tok);
    for (uint32_t group = 0; group < groups; group++) {
        for (uint32_t position = 0; position < s_tok; position++) {
            int32_t head = head_in_lane(layout, group / parts, position % layout->lanes);
            uint32_t j = group % parts * layout->span + position / layout->lanes;
            if (head >= 0 && j < head_width)
                feature[(size_t)group * s_tok + position] =
                    (int32_t)(head / repeats * head_width + j);
        }
    }
    return (FeatureLayout){width, groups, feature};
}

bool layouts_equal(const FeatureLayout *a, const FeatureLayout *b, uint32_t s_tok) {
    return a->groups == b->groups &&
           !memcmp(a->feature, b->feature, (size_t)a->groups * s_tok * sizeof *a->feature);
}

Occupancy layout_occupancy(const FeatureLayout *layout, uint32_t s_tok) {
    uint32_t bits = s_tok, last = 0;
    for (size_t i = 0; i < (size_t)layout->groups * s_tok; i++) {
        if (layout->feature[i] >= 0) {
            bits |= i % s_tok;
            last = max_u32(last, i % s_tok);
        }
    }
    return (Occupancy){bits & -bits, last};
}

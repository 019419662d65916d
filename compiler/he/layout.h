/* Chooses where tokens, features and heads go in the slots. */
#ifndef AEGIS_COMPILER_HE_LAYOUT_H
#define AEGIS_COMPILER_HE_LAYOUT_H

#include "compiler/graph/graph.h"
#include "compiler/pass.h"
#include "plans/packing.h"

/* Feature j of the head in lane h is at position j * lanes + h. A head wider than `span` goes on in
 * the following groups. */
typedef struct {
    uint32_t heads, head_width, lanes, span;
    uint32_t head_groups;
    uint32_t lane_stride; /* between heads, where lanes are to spare */
} HeadLayout;

TokenLayout choose_token_layout(Pass *pass, const Graph *graph, uint32_t slots, uint32_t batch);

/* Features in order. Few of them spread evenly, so that a matrix has fewer diagonals. */
FeatureLayout natural_layout(Pass *pass, uint32_t s_tok, uint32_t width);

/* A head's scores can fill only `keys` of a token's positions, a power of two, so unless the model
 * says otherwise, more heads share a ciphertext than would leave it more. */
HeadLayout choose_head_layout(Pass *pass, const GraphNode *attention, uint32_t s_tok,
                              uint32_t keys);

/* Of a tensor `width` wide. One with fewer heads than the layout repeats each in a run of lanes. */
FeatureLayout head_features(Pass *pass, const HeadLayout *layout, uint32_t width);

/* The head in a lane, or -1. */
int32_t head_in_lane(const HeadLayout *layout, uint32_t head_group, uint32_t lane);

bool layouts_equal(const FeatureLayout *a, const FeatureLayout *b, uint32_t s_tok);

/* Every feature's position is a multiple of `stride`, a power of two, and at most `last`. */
typedef struct {
    uint32_t stride, last;
} Occupancy;

Occupancy layout_occupancy(const FeatureLayout *layout, uint32_t s_tok);

#endif

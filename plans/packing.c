#include "plans/packing.h"

#include <math.h>
#include <string.h>

#include "base/integers.h"

/* Keeps counts of ciphertexts within 32 bits, and what is sized by them or by a width modest. */
enum {
    MAX_CIPHERTEXTS = 1 << 24,
    MAX_WIDTH = 1 << 24
};

/* Padding stands for the text's first token. */
static uint32_t token_at(const TokenLayout *layout, const Sequence *text, uint32_t tile,
                         uint32_t t) {
    uint32_t token = tile * layout->tile_tokens + t;
    return token < text->tokens ? token : 0;
}

static double rotation(const PackedInput *input, uint32_t token, int32_t feature) {
    int32_t part = feature % ROTATION_PARTS;
    double angle = token * pow(input->base, -(double)(feature - part) / input->features.width);
    if (part == ROTATION_COSINE)
        return cos(angle);
    return sin(part == ROTATION_SINE ? angle : -angle);
}

static void fill_features(const TokenLayout *layout, const PackedInput *input, uint32_t index,
                          const Sequence *text, uint32_t t, double *positions) {
    const FeatureLayout *features = &input->features;
    uint32_t token = token_at(layout, text, index / features->groups, t);
    const int32_t *feature = features->feature + (size_t)(index % features->groups) * layout->s_tok;
    for (uint32_t p = 0; p < layout->s_tok; p++) {
        if (feature[p] < 0)
            positions[p] = 0;
        else if (input->kind == INPUT_ROTATIONS)
            positions[p] = rotation(input, token, feature[p]);
        else
            positions[p] = text->values[(size_t)token * text->width + (size_t)feature[p]];
    }
}

static void fill_mask(const TokenLayout *layout, const PackedInput *input, uint32_t index,
                      const Sequence *text, uint32_t t, double *positions) {
    uint32_t span = input->span, per_tile = ceil_div(layout->tile_tokens, span);
    uint32_t visible = text->tokens;
    if (input->kind == INPUT_CAUSAL_MASK) {
        uint32_t tile = 0;
        while (index >= (tile + 1) * per_tile)
            index -= ++tile * per_tile;
        visible = token_at(layout, text, tile, t) + 1;
    }
    uint32_t first_token = index / per_tile * layout->tile_tokens;
    for (uint32_t p = 0; p < layout->s_tok; p++) {
        uint32_t distance = index % per_tile * span + p / (layout->s_tok / span);
        positions[p] = distance < layout->tile_tokens &&
                       first_token + (t + distance) % layout->tile_tokens < visible;
    }
}

static double token_value(InputKind kind, uint32_t token, uint32_t length) {
    switch (kind) {
    case INPUT_FIRST_WEIGHTS:
        return token == 0;
    case INPUT_LAST_WEIGHTS:
        return token + 1 == length;
    case INPUT_MEAN_WEIGHTS:
        return token < length ? 1.0 / length : 0;
    case INPUT_TOKEN_MASK:
        return token < length;
    case INPUT_LOG_PREFIX:
        return token < length ? log(token + 1) : 0;
    default:
        return log(length);
    }
}

static void fill_by_token(const TokenLayout *layout, InputKind kind, uint32_t tile,
                          const Sequence *text, uint32_t t, double *positions) {
    double value = token_value(kind, tile * layout->tile_tokens + t, text->tokens);
    for (uint32_t p = 0; p < layout->s_tok; p++)
        positions[p] = value;
}

void packing_fill(const TokenLayout *layout, const PackedInput *input, uint32_t index,
                  const Sequence *texts, uint32_t text_count, double *slots) {
    for (uint32_t t = 0; t < layout->tile_tokens; t++) {
        for (uint32_t b = 0; b < layout->batch; b++) {
            const Sequence *text = &texts[b < text_count ? b : 0];
            double *positions = slots + ((size_t)t * layout->batch + b) * layout->s_tok;
            if (input_has_features(input->kind))
                fill_features(layout, input, index, text, t, positions);
            else if (input_is_mask(input->kind))
                fill_mask(layout, input, index, text, t, positions);
            else
                fill_by_token(layout, input->kind, index, text, t, positions);
        }
    }
}

uint32_t packing_output_count(const Packing *packing) {
    return (packing->output.pooled ? 1 : packing->layout.tiles) * packing->output.features.groups +
           (packing->output.alarm_scale != 0);
}

/* A feature that sits at several positions is read from its first. */
void packing_read(const Packing *packing, const double *slots, uint32_t text, uint32_t rows,
                  double *out) {
    const TokenLayout *layout = &packing->layout;
    const FeatureLayout *features = &packing->output.features;
    size_t period = layout_period(layout);
    memset(out, 0, (size_t)rows * features->width * sizeof *out);
    for (uint32_t row = 0; row < rows; row++) {
        size_t tile = row / layout->tile_tokens, t = row % layout->tile_tokens;
        const double *token =
            slots + tile * features->groups * period + (t * layout->batch + text) * layout->s_tok;
        for (size_t i = (size_t)features->groups * layout->s_tok; i-- > 0;)
            if (features->feature[i] >= 0)
                out[(size_t)row * features->width + (size_t)features->feature[i]] =
                    token[i / layout->s_tok * period + i % layout->s_tok];
    }
}

static bool any_exceeds(const double *values, size_t count, double limit) {
    for (size_t i = 0; i < count; i++)
        if (!(fabs(values[i]) <= limit))
            return true;
    return false;
}

bool packing_overflowed(const Packing *packing, const double *slots, uint32_t text, uint32_t rows,
                        const double *answer) {
    const TokenLayout *layout = &packing->layout;
    const PackedOutput *output = &packing->output;
    const double *last =
        slots + (size_t)(packing_output_count(packing) - 1) * layout_period(layout);
    for (size_t t = 0; output->alarm_scale != 0 && t < layout->tile_tokens; t++)
        if (any_exceeds(last + (t * layout->batch + text) * layout->s_tok, layout->s_tok, 1))
            return true;
    return output->limit != 0 &&
           any_exceeds(answer, (size_t)rows * output->features.width, output->limit);
}

uint32_t packing_input_width(const Packing *packing) {
    for (uint32_t i = 0; i < packing->input_count; i++)
        if (packing->inputs[i].kind == INPUT_FEATURES)
            return packing->inputs[i].features.width;
    return 0;
}

uint32_t packing_input_count(const Packing *packing) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < packing->input_count; i++)
        count += packing->inputs[i].count;
    return count;
}

const PackedInput *packing_locate(const Packing *packing, uint32_t index, uint32_t *within) {
    for (uint32_t i = 0; i < packing->input_count; i++) {
        if (index < packing->inputs[i].count) {
            *within = index;
            return &packing->inputs[i];
        }
        index -= packing->inputs[i].count;
    }
    return NULL;
}

Status feature_map_verify(const int32_t *map, uint64_t count, uint32_t width) {
    if (!map || !count)
        return status_error("the feature map is empty");
    if (width < 1 || width > MAX_WIDTH)
        return status_error("the width is %u; expected 1 to %d", width, MAX_WIDTH);
    for (uint64_t i = 0; i < count; i++)
        if (map[i] < -1 || map[i] >= (int32_t)width)
            return status_error("feature %d is outside the width of %u", map[i], width);
    return STATUS_OK;
}

static Status verify_layout(const TokenLayout *layout, const Ring *ring) {
    if (!is_power_of_two(layout->tile_tokens) || !is_power_of_two(layout->batch) ||
        !is_power_of_two(layout->s_tok))
        return status_error("the tile, the batch and s_tok must be powers of two");
    if (ceil_log2(layout->tile_tokens) + ceil_log2(layout->batch) + ceil_log2(layout->s_tok) >=
        ring->log_n)
        return status_error("a tile takes more than the ring's %u slots", ring_degree(ring) / 2);
    if (layout->tokens < 1 || layout->tokens > MAX_WIDTH ||
        layout->tiles != ceil_div(layout->tokens, layout->tile_tokens))
        return status_error("%u tiles of %u do not suit %u tokens", layout->tiles,
                            layout->tile_tokens, layout->tokens);
    return STATUS_OK;
}

static Status verify_features(const TokenLayout *layout, const FeatureLayout *features) {
    if ((uint64_t)features->groups * layout->tiles > MAX_CIPHERTEXTS)
        return status_error("takes more than %d ciphertexts", MAX_CIPHERTEXTS);
    uint64_t positions = (uint64_t)features->groups * layout->s_tok;
    TRY(feature_map_verify(features->feature, positions, features->width));
    if (features->width > positions)
        return status_error("%u features do not fit %u groups", features->width, features->groups);
    return STATUS_OK;
}

static Status verify_form(const Ring *ring, uint32_t basis, double scale) {
    if (basis >= ring->basis_count)
        return status_error("basis %u does not exist", basis);
    if (!isfinite(scale) || scale <= 0)
        return status_error("scale %g is not a positive number", scale);
    return STATUS_OK;
}

static Status verify_input(const TokenLayout *layout, const PackedInput *input, const Ring *ring) {
    TRY(verify_form(ring, input->basis, input->scale));
    uint64_t count = layout->tiles;
    if (input_has_features(input->kind)) {
        TRY(verify_features(layout, &input->features));
        if (!(input->low <= input->high))
            return status_error("the range [%g, %g] is empty", input->low, input->high);
        if (input->kind == INPUT_ROTATIONS && !(input->base > 1 && isfinite(input->base)))
            return status_error("base %g is not a number above 1", input->base);
        count *= input->features.groups;
    } else if (input_is_mask(input->kind)) {
        if (!is_power_of_two(input->span) || input->span > layout->s_tok)
            return status_error("span %u is not a power of two up to s_tok", input->span);
        if (input->kind == INPUT_CAUSAL_MASK)
            count = count * (count + 1) / 2;
        count *= ceil_div(layout->tile_tokens, input->span);
    } else if (input->kind >= INPUT_KIND_COUNT) {
        return status_error("unknown kind %u", (uint32_t)input->kind);
    }
    if (input->count != count)
        return status_error("has %u ciphertexts, but its layout takes %llu", input->count,
                            (unsigned long long)count);
    return STATUS_OK;
}

static Status verify_inputs(const Packing *packing, const Ring *ring) {
    if (packing->input_count > PACKING_MAX_INPUTS)
        return status_error("there are %u inputs; the limit is %d", packing->input_count,
                            PACKING_MAX_INPUTS);
    uint64_t ciphertexts = 0;
    uint32_t width = packing_input_width(packing);
    for (uint32_t i = 0; i < packing->input_count; i++) {
        const PackedInput *input = &packing->inputs[i];
        TRY(status_context(verify_input(&packing->layout, input, ring), "input %u", i));
        ciphertexts += input->count;
        if (input->kind == INPUT_FEATURES && input->features.width != width)
            return status_error("input %u has width %u, but an earlier one has %u", i,
                                input->features.width, width);
    }
    if (!width)
        return status_error("no input holds features");
    if (ciphertexts > MAX_CIPHERTEXTS)
        return status_error("a request takes more than %d ciphertexts", MAX_CIPHERTEXTS);
    return STATUS_OK;
}

Status packing_verify(const Packing *packing, const Ring *ring) {
    const PackedOutput *output = &packing->output;
    TRY(verify_layout(&packing->layout, ring));
    TRY(verify_inputs(packing, ring));
    TRY(status_context(verify_form(ring, output->basis, output->scale), "output"));
    if (!(output->limit >= 0 && output->alarm_scale >= 0 &&
          isfinite(output->limit + output->alarm_scale)))
        return status_error("output: its limit or its alarm's scale is negative or not finite");
    return status_context(verify_features(&packing->layout, &output->features), "output");
}

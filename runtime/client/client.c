#include "runtime/client/client.h"

#include <math.h>
#include <sodium.h>
#include <string.h>

#include "base/integers.h"
#include "plans/client_file.h"
#include "runtime/client/lengths.h"
#include "runtime/client/rlwe.h"

Status client_create(Arena *arena, const Host *host, const Packing *packing, const Secret *secret,
                     Client *out) {
    size_t period = layout_period(&packing->layout);
    *out = (Client){.host = host, .packing = packing, .secret = secret};
    ARENA_NEW(arena, out->slots, packing_output_count(packing) * period);
    ARENA_NEW(arena, out->scratch, 2 * period);
    ARENA_NEW(arena, out->coefficients, ring_degree(host->ring));
    ARENA_NEW(arena, out->lengths, packing->layout.batch);
    return encoder_create(arena, (uint32_t)period, &out->encoder);
}

static Status check_features(const PackedInput *input, const Sequence *text) {
    if (text->width != input->features.width)
        return status_error("the input has %u features a token, but the model takes %u",
                            text->width, input->features.width);
    for (size_t i = 0; i < (size_t)text->tokens * text->width; i++)
        if (!(text->values[i] >= input->low && text->values[i] <= input->high))
            return status_error(
                "token %zu, feature %zu is %g, outside the range [%g, %g] that the "
                "plan was compiled for; calibrate on inputs like this one, or widen "
                "the input's range, and compile again",
                i / text->width, i % text->width, text->values[i], input->low, input->high);
    return STATUS_OK;
}

Status client_check_text(const Packing *packing, const Sequence *text) {
    if (text->tokens == 0 || text->tokens > packing->layout.tokens)
        return status_error("the input has %u tokens, but the plan takes 1 to %u; shorten it, or "
                            "compile with more --tokens",
                            text->tokens, packing->layout.tokens);
    for (uint32_t i = 0; i < packing->input_count; i++)
        if (packing->inputs[i].kind == INPUT_FEATURES)
            TRY(check_features(&packing->inputs[i], text));
    return STATUS_OK;
}

/* From `count` coefficients in X^(degree / count) to `degree` coefficients in X. */
static void spread(int64_t *coefficients, size_t count, size_t degree) {
    size_t stride = degree >> ceil_log2(count);
    for (size_t k = count; k-- > 0;) {
        int64_t value = coefficients[k];
        memset(coefficients + k * stride, 0, stride * sizeof value);
        coefficients[k * stride] = value;
    }
}

Status client_encrypt(Client *client, uint64_t number, const Sequence *texts, uint32_t text_count,
                      Ciphertexts *request) {
    const TokenLayout *layout = &client->packing->layout;
    uint32_t period = layout_period(layout);
    for (uint32_t i = 0; i < layout->batch; i++)
        client->lengths[i] = i < text_count ? texts[i].tokens : 0;
    lengths_seal(client->secret, number, client->lengths, request);

    for (uint32_t i = 0; i < request->count; i++) {
        uint32_t within;
        const PackedInput *input = packing_locate(client->packing, i, &within);
        packing_fill(layout, input, within, texts, text_count, client->slots);
        if (!encoder_encode(&client->encoder, period, client->slots, NULL, 0, input->scale,
                            client->scratch, client->coefficients))
            return status_error("the input is too large to encode at scale 2^%.1f; compile with a "
                                "narrower input range",
                                log2(input->scale));
        spread(client->coefficients, 2 * (size_t)period, ring_degree(client->host->ring));
        TRY(rlwe_encrypt(client->host, client->secret->coefficients, client->coefficients,
                         &request->items[i]));
    }
    return STATUS_OK;
}

/* Reading only the coefficients of a periodic vector averages the noise over its repeats. */
static Status decrypt_slots(Client *client, const Pairs *ciphertext, double scale, double *slots) {
    uint32_t period = layout_period(&client->packing->layout);
    TRY(rlwe_decrypt(client->host, client->secret->coefficients, ciphertext, 2 * period,
                     client->scratch));
    encoder_decode(&client->encoder, period, client->scratch, slots, NULL);
    /* With its ciphertext, an exact decryption gives the secret away. */
    sodium_memzero(client->scratch, 2 * (size_t)period * sizeof *client->scratch);
    int bits = FINEST_ANSWER_BITS - (int)client->noisy_bits;
    for (uint32_t j = 0; j < period; j++) {
        double value = slots[j] / scale;
        /* Adding zero turns -0, which would tell the sign of the noise, into 0. */
        slots[j] = ldexp(rint(ldexp(value, bits)), -bits) + 0.0;
    }
    return STATUS_OK;
}

static Status read_answer(const Client *client, uint32_t text, Arena *arena, Answer *out) {
    const Packing *packing = client->packing;
    if (client->lengths[text] > packing->layout.tokens)
        return status_error("the response names a text that is longer than the plan takes");
    uint32_t rows = packing->output.pooled ? 1 : client->lengths[text];
    double *values;
    ARENA_NEW(arena, values, (size_t)rows * packing->output.features.width);
    packing_read(packing, client->slots, text, rows, values);
    *out = (Answer){rows, packing->output.features.width, values,
                    packing_overflowed(packing, client->slots, text, rows, values)};
    for (size_t i = 0; out->overflowed && i < (size_t)rows * out->width; i++)
        values[i] = NAN;
    return STATUS_OK;
}

Status client_decrypt(Client *client, uint64_t number, const Ciphertexts *response, Arena *arena,
                      Answer *answers, uint32_t *text_count) {
    const TokenLayout *layout = &client->packing->layout;
    TRY(lengths_open(client->secret, number, response, client->lengths));
    const PackedOutput *output = &client->packing->output;
    for (size_t i = 0; i < response->count; i++) {
        bool is_alarm = output->alarm_scale != 0 && i + 1 == response->count;
        TRY(decrypt_slots(client, &response->items[i],
                          is_alarm ? output->alarm_scale : output->scale,
                          client->slots + i * layout_period(layout)));
    }
    for (*text_count = 0; *text_count < layout->batch && client->lengths[*text_count];
         ++*text_count)
        TRY(read_answer(client, *text_count, arena, &answers[*text_count]));
    return STATUS_OK;
}

#include "plans/sections.h"

#include <inttypes.h>

/* The bits of an output's kind. */
enum {
    OUTPUT_POOLED = 1,
    OUTPUT_CHECKED = 2
};

Section section_next(Reader *reader, Section previous) {
    Section section = (Section)read_bounded(reader, INT32_MAX);
    if (section != SECTION_END && section <= previous)
        reader_fail(reader, "section %u is repeated or out of order", (uint32_t)section);
    return reader_failed(reader) ? SECTION_END : section;
}

Status format_unknown(const char *what, uint64_t value) {
    return status_error("unknown %s %" PRIu64 ": the file needs a newer release of AEGIS; upgrade, "
                        "or compile the model again",
                        what, value);
}

Status format_invalid(Status verdict, const char *path, const char *what) {
    if (!verdict)
        return STATUS_OK;
    Status status = status_error("%s: invalid %s: %s; if a newer release of AEGIS wrote it, "
                                 "upgrade; otherwise compile the model again",
                                 path, what, status_message(verdict));
    status_free(verdict);
    return status;
}

uint32_t read_number(Reader *reader) {
    return read_bounded(reader, UINT32_MAX);
}

int32_t read_i32(Reader *reader) {
    int64_t value = read_signed(reader);
    if (value >= INT32_MIN && value <= INT32_MAX)
        return (int32_t)value;
    reader_fail(reader, "%" PRId64 " does not fit 32 bits", value);
    return 0;
}

static void write_indices(Writer *writer, const uint8_t *indices, uint32_t count) {
    write_varint(writer, count);
    write_bytes(writer, indices, count);
}

static uint32_t read_indices(Reader *reader, uint8_t indices[RING_MAX_PRIMES]) {
    uint32_t count = read_bounded(reader, RING_MAX_PRIMES);
    read_bytes(reader, indices, count);
    return count;
}

static bool has_dealt_key(const Ring *ring) {
    for (uint32_t i = 0; i < ring->key_count; i++)
        if (ring->keys[i].kind == KEY_ROTATE_DEALT)
            return true;
    return false;
}

void ring_write_section(Writer *writer, const Ring *ring) {
    write_varint(writer, SECTION_RING);
    write_string(writer, ring->name);
    write_varint(writer, ring->log_n);
    write_varint(writer, ring->sparse_weight);
    write_varint(writer, ring->prime_count);
    for (uint32_t i = 0; i < ring->prime_count; i++)
        write_u64(writer, ring->primes[i]);
    write_varint(writer, ring->basis_count);
    for (uint32_t i = 0; i < ring->basis_count; i++)
        write_indices(writer, ring->bases[i].primes, ring->bases[i].count);
    write_varint(writer, ring->gadget_count);
    for (uint32_t i = 0; i < ring->gadget_count; i++) {
        const Gadget *gadget = &ring->gadgets[i];
        write_varint(writer, gadget->special_first);
        write_varint(writer, gadget->special_count);
        write_indices(writer, gadget->digit_end, gadget->digit_count);
    }
    write_varint(writer, ring->key_count);
    for (uint32_t i = 0; i < ring->key_count; i++) {
        const KeySpec *key = &ring->keys[i];
        write_varint(writer, key->kind);
        write_varint(writer, key->step);
        write_varint(writer, key->gadget);
        write_varint(writer, key->basis);
    }
    if (has_dealt_key(ring))
        write_varint(writer, ring->dealt_ways);
}

static Status read_key(Reader *reader, KeySpec *key) {
    uint32_t kind = read_number(reader);
    if (kind >= KEY_KIND_COUNT)
        return format_unknown("kind of key", kind);
    key->kind = (KeyKind)kind;
    key->step = read_number(reader);
    key->gadget = read_number(reader);
    key->basis = read_number(reader);
    return STATUS_OK;
}

Status ring_read_section(Reader *reader, Arena *arena, Ring *ring) {
    ring->name = read_string(reader, arena);
    ring->log_n = read_number(reader);
    ring->sparse_weight = read_number(reader);
    ring->prime_count = read_number(reader);
    if (ring->prime_count > RING_MAX_PRIMES)
        return format_unknown("count of primes", ring->prime_count);
    for (uint32_t i = 0; i < ring->prime_count; i++)
        ring->primes[i] = read_u64(reader);
    READ_LIST(reader, arena, ring->bases, ring->basis_count, 2);
    for (uint32_t i = 0; i < ring->basis_count; i++)
        ring->bases[i].count = read_indices(reader, ring->bases[i].primes);
    READ_LIST(reader, arena, ring->gadgets, ring->gadget_count, 4);
    for (uint32_t i = 0; i < ring->gadget_count; i++) {
        Gadget *gadget = &ring->gadgets[i];
        gadget->special_first = read_number(reader);
        gadget->special_count = read_number(reader);
        gadget->digit_count = read_indices(reader, gadget->digit_end);
    }
    READ_LIST(reader, arena, ring->keys, ring->key_count, 4);
    for (uint32_t i = 0; i < ring->key_count; i++)
        TRY(read_key(reader, &ring->keys[i]));
    ring->dealt_ways = has_dealt_key(ring) ? read_number(reader) : 0;
    return STATUS_OK;
}

static void write_features(Writer *writer, const FeatureLayout *features, uint32_t s_tok) {
    write_varint(writer, features->width);
    write_varint(writer, features->groups);
    write_bytes(writer, features->feature, (size_t)features->groups * s_tok * sizeof(int32_t));
}

static void read_features(Reader *reader, Arena *arena, FeatureLayout *features, uint32_t s_tok) {
    features->width = read_number(reader);
    features->groups = read_number(reader);
    features->feature =
        read_array(reader, arena, (uint64_t)features->groups * s_tok, sizeof(int32_t));
}

static void write_input(Writer *writer, const PackedInput *input, uint32_t s_tok) {
    write_varint(writer, input->kind);
    write_varint(writer, input->count);
    write_varint(writer, input->basis);
    write_f64(writer, input->scale);
    if (input_has_features(input->kind))
        write_features(writer, &input->features, s_tok);
    if (input->kind == INPUT_FEATURES) {
        write_f64(writer, input->low);
        write_f64(writer, input->high);
    }
    if (input_is_mask(input->kind))
        write_varint(writer, input->span);
    if (input->kind == INPUT_ROTATIONS)
        write_f64(writer, input->base);
}

static Status read_input(Reader *reader, Arena *arena, PackedInput *input, uint32_t s_tok) {
    uint32_t kind = read_number(reader);
    if (kind >= INPUT_KIND_COUNT)
        return format_unknown("kind of input", kind);
    input->kind = (InputKind)kind;
    input->count = read_number(reader);
    input->basis = read_number(reader);
    input->scale = read_f64(reader);
    if (input_has_features(input->kind))
        read_features(reader, arena, &input->features, s_tok);
    if (input->kind == INPUT_FEATURES) {
        input->low = read_f64(reader);
        input->high = read_f64(reader);
    }
    if (input_is_mask(input->kind))
        input->span = read_number(reader);
    if (input->kind == INPUT_ROTATIONS)
        input->base = read_f64(reader);
    return STATUS_OK;
}

void packing_write_section(Writer *writer, const Packing *packing) {
    const TokenLayout *layout = &packing->layout;
    write_varint(writer, SECTION_PACKING);
    write_varint(writer, layout->tokens);
    write_varint(writer, layout->tile_tokens);
    write_varint(writer, layout->tiles);
    write_varint(writer, layout->batch);
    write_varint(writer, layout->s_tok);
    write_varint(writer, packing->input_count);
    for (uint32_t i = 0; i < packing->input_count; i++)
        write_input(writer, &packing->inputs[i], layout->s_tok);
    bool checked = packing->output.limit != 0 || packing->output.alarm_scale != 0;
    write_varint(writer,
                 (packing->output.pooled ? OUTPUT_POOLED : 0) | (checked ? OUTPUT_CHECKED : 0));
    write_varint(writer, packing->output.basis);
    write_f64(writer, packing->output.scale);
    write_features(writer, &packing->output.features, layout->s_tok);
    if (checked) {
        write_f64(writer, packing->output.limit);
        write_f64(writer, packing->output.alarm_scale);
    }
}

Status packing_read_section(Reader *reader, Arena *arena, Packing *packing) {
    TokenLayout *layout = &packing->layout;
    layout->tokens = read_number(reader);
    layout->tile_tokens = read_number(reader);
    layout->tiles = read_number(reader);
    layout->batch = read_number(reader);
    layout->s_tok = read_number(reader);
    READ_LIST(reader, arena, packing->inputs, packing->input_count, 11);
    for (uint32_t i = 0; i < packing->input_count; i++)
        TRY(read_input(reader, arena, &packing->inputs[i], layout->s_tok));
    uint32_t kind = read_number(reader);
    if (kind > (OUTPUT_POOLED | OUTPUT_CHECKED))
        return format_unknown("kind of output", kind);
    packing->output.pooled = kind & OUTPUT_POOLED;
    packing->output.basis = read_number(reader);
    packing->output.scale = read_f64(reader);
    read_features(reader, arena, &packing->output.features, layout->s_tok);
    if (kind & OUTPUT_CHECKED) {
        packing->output.limit = read_f64(reader);
        packing->output.alarm_scale = read_f64(reader);
    }
    return STATUS_OK;
}

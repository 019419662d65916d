#include "base/embedding.h"

#include <inttypes.h>
#include <math.h>

#include "base/floats.h"

enum {
    CHUNK_VALUES = 4096
};

Status embedding_check(const Embedding *embedding) {
    if (!embedding_present(embedding))
        return STATUS_OK;
    if (!embedding->width || (embedding->positions && !embedding->position) ||
        (embedding->types && !embedding->type))
        return status_error("an embedding table is missing or empty");
    if (embedding->tokenizer && embedding->words < tokenizer_size(embedding->tokenizer))
        return status_error("the vocabulary has %" PRIu32 " entries, but the word table has only "
                            "%" PRIu32 " rows; use the one that came with these weights",
                            tokenizer_size(embedding->tokenizer), embedding->words);
    if (embedding->norm_weight && !(embedding->epsilon > 0 && isfinite(embedding->epsilon)))
        return status_error("the embedding's LayerNorm has epsilon %g; it must be positive",
                            embedding->epsilon);
    return STATUS_OK;
}

static void add_row(double *row, const float *table, size_t index, size_t width) {
    for (size_t i = 0; i < width; i++)
        row[i] += table[index * width + i];
}

static void normalize(const Embedding *embedding, double *row) {
    uint32_t width = embedding->width;
    double sum = 0, squares = 0;
    for (uint32_t i = 0; i < width; i++)
        sum += row[i];
    double mean = sum / width;
    for (uint32_t i = 0; i < width; i++)
        squares += (row[i] - mean) * (row[i] - mean);
    double scale = 1 / sqrt(squares / width + embedding->epsilon);
    for (uint32_t i = 0; i < width; i++)
        row[i] = (row[i] - mean) * scale * embedding->norm_weight[i];
    if (embedding->norm_bias)
        add_row(row, embedding->norm_bias, 0, width);
}

Status embedding_check_tokens(const Embedding *embedding, const Tokens *tokens) {
    for (uint32_t i = 0; i < tokens->count; i++) {
        if ((uint32_t)tokens->ids[i] >= embedding->words)
            return status_error("token id %" PRId32 " is outside the word table's %" PRIu32
                                " rows; use the model's own tokenizer",
                                tokens->ids[i], embedding->words);
        if (embedding->types && tokens->types && (uint32_t)tokens->types[i] >= embedding->types)
            return status_error("token type %" PRId32 " is outside the type table's %" PRIu32
                                " row%s; was the model trained on pairs?",
                                tokens->types[i], embedding->types,
                                embedding->types == 1 ? "" : "s");
    }
    return STATUS_OK;
}

Status embedding_apply(const Embedding *embedding, Arena *arena, const Tokens *tokens,
                       Sequence *sequence) {
    const int32_t *ids = tokens->ids;
    uint32_t count = tokens->count;
    TRY(embedding_check_tokens(embedding, tokens));
    if (embedding->positions && count > embedding->positions)
        return status_error("the input has %" PRIu32 " tokens, but the position table has %" PRIu32,
                            count, embedding->positions);
    size_t width = embedding->width;
    double *values;
    ARENA_NEW(arena, values, count * width);
    for (uint32_t token = 0; token < count; token++) {
        double *row = values + token * width;
        add_row(row, embedding->word, (size_t)ids[token], width);
        if (embedding->positions)
            add_row(row, embedding->position, token, width);
        if (embedding->types)
            add_row(row, embedding->type, tokens->types ? (size_t)tokens->types[token] : 0, width);
        if (embedding->norm_weight)
            normalize(embedding, row);
    }
    *sequence =
        (Sequence){.tokens = count, .width = embedding->width, .values = values, .ids = ids};
    return STATUS_OK;
}

static bool fits_exactly(FloatType type, const float *values, size_t count) {
    uint16_t stored;
    for (size_t i = 0; i < count; i++)
        if (!float_narrow(type, values[i], &stored))
            return false;
    return true;
}

static size_t chunk_length(size_t done, size_t count) {
    return count - done < CHUNK_VALUES ? count - done : CHUNK_VALUES;
}

static void write_narrowed(Writer *writer, FloatType type, const float *values, size_t count) {
    uint16_t chunk[CHUNK_VALUES];
    for (size_t done = 0; done < count; done += CHUNK_VALUES) {
        size_t length = chunk_length(done, count);
        for (size_t i = 0; i < length; i++)
            float_narrow(type, values[done + i], &chunk[i]);
        write_bytes(writer, chunk, length * sizeof *chunk);
    }
}

/* A table is its row count, its FloatType and its values. A missing one has no rows. */
static void write_table(Writer *writer, const float *values, uint32_t rows, uint32_t width) {
    write_varint(writer, values ? rows : 0);
    size_t count = values ? (size_t)rows * width : 0;
    FloatType type = FLOAT_F16;
    while (type != FLOAT_F32 && !fits_exactly(type, values, count))
        type++;
    write_varint(writer, type);
    if (type == FLOAT_F32)
        write_bytes(writer, values, count * sizeof *values);
    else
        write_narrowed(writer, type, values, count);
}

bool embedding_is_plain(const Embedding *embedding) {
    return embedding->tokenizer && tokenizer_is_plain(embedding->tokenizer);
}

void embedding_write(Writer *writer, const Embedding *embedding) {
    write_u8(writer, embedding->tokenizer != NULL);
    if (embedding->tokenizer)
        tokenizer_write(writer, embedding->tokenizer);
    write_varint(writer, embedding->width);
    write_table(writer, embedding->word, embedding->words, embedding->width);
    write_table(writer, embedding->position, embedding->positions, embedding->width);
    write_table(writer, embedding->type, embedding->types, embedding->width);
    write_table(writer, embedding->norm_weight, 1, embedding->width);
    write_table(writer, embedding->norm_bias, 1, embedding->width);
    write_f64(writer, embedding->epsilon);
}

static Status read_table(Reader *reader, Arena *arena, uint32_t width, uint32_t *rows,
                         const float **table) {
    *rows = read_count(reader, (size_t)width * sizeof(uint16_t));
    FloatType type = (FloatType)read_bounded(reader, FLOAT_F32);
    size_t count = (size_t)*rows * width;
    if (count == 0)
        return STATUS_OK;
    float *values, chunk[CHUNK_VALUES];
    ARENA_NEW(arena, values, count);
    for (size_t done = 0; done < count; done += CHUNK_VALUES) {
        size_t length = chunk_length(done, count);
        read_bytes(reader, chunk, length * float_bytes(type));
        if (floats_load(type, chunk, length, values + done) < length)
            return status_error("an embedding table holds a value that is not finite");
    }
    *table = values;
    return STATUS_OK;
}

Status embedding_read(Reader *reader, Arena *arena, bool plain, Embedding *embedding) {
    *embedding = (Embedding){0};
    if (read_bool(reader))
        TRY((plain ? tokenizer_read_plain : tokenizer_read_full)(reader, arena,
                                                                 &embedding->tokenizer));
    uint32_t width = embedding->width = read_count(reader, sizeof(uint16_t)), rows;
    TRY(read_table(reader, arena, width, &embedding->words, &embedding->word));
    TRY(read_table(reader, arena, width, &embedding->positions, &embedding->position));
    TRY(read_table(reader, arena, width, &embedding->types, &embedding->type));
    TRY(read_table(reader, arena, width, &rows, &embedding->norm_weight));
    TRY(read_table(reader, arena, width, &rows, &embedding->norm_bias));
    embedding->epsilon = read_f64(reader);
    return embedding->word ? embedding_check(embedding) : status_error("the word table is empty");
}

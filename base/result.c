#include "base/result.h"

#include <inttypes.h>
#include <math.h>

#include "base/json.h"

enum {
    MOST_SHOWN_IN_FULL = 255,
    LARGEST_SHOWN = 5
};

const char *result_label(const Result *result) {
    if (!result->labels || result->rows != 1 || result->width == 0)
        return NULL;
    uint32_t best = 0;
    for (uint32_t i = 0; i < result->width; i++) {
        if (!isfinite(result->values[i]))
            return NULL;
        if (result->values[i] > result->values[best])
            best = i;
    }
    return result->labels[best];
}

static void print_row(FILE *stream, const Result *result, uint32_t row, bool json) {
    fputc('[', stream);
    for (uint32_t i = 0; i < result->width; i++) {
        double value = result->values[(size_t)row * result->width + i];
        fputs(i ? ", " : "", stream);
        if (!json)
            fprintf(stream, "%.4f", isnan(value) ? fabs(value) : value);
        else if (isfinite(value))
            fprintf(stream, "%.12g", value);
        else
            fputs("null", stream);
    }
    fputc(']', stream);
}

static void print_quoted(FILE *stream, const char *label, size_t flags) {
    json_t *string = label ? json_text(label) : NULL;
    if (string)
        json_dumpf(string, stream, JSON_ENCODE_ANY | flags);
    else
        fputs("null", stream);
    json_decref(string);
}

static void print_json(FILE *stream, const Result *result) {
    bool nested = result->rows != 1;
    fprintf(stream, "{\"output\": %s", nested ? "[" : "");
    for (uint32_t row = 0; row < result->rows; row++) {
        fputs(row ? ", " : "", stream);
        print_row(stream, result, row, true);
    }
    fputs(nested ? "]" : "", stream);
    if (result->labels && !nested) {
        fputs(", \"label\": ", stream);
        /* Many readers of lines also break them at U+0085 and U+2028. */
        print_quoted(stream, result_label(result), JSON_ENSURE_ASCII);
    }
    if (result->ids) {
        fputs(", \"tokens\": [", stream);
        for (uint32_t i = 0; i < result->id_count; i++)
            fprintf(stream, "%s%" PRId32, i ? ", " : "", result->ids[i]);
        fputc(']', stream);
    }
    fputs("}\n", stream);
}

/* The largest value after `previous` in descending order; of equals, the first. */
static uint32_t next_largest(const Result *result, uint32_t previous) {
    const double *values = result->values;
    uint32_t best = result->width;
    for (uint32_t i = 0; i < result->width; i++) {
        bool later = previous == result->width || values[i] < values[previous] ||
                     (values[i] == values[previous] && i > previous);
        if (later && (best == result->width || values[i] > values[best]))
            best = i;
    }
    return best;
}

/* Labels are quoted, since a token may be a space or a line break. */
static void print_largest(FILE *stream, const Result *result) {
    for (uint32_t i = 0, at = result->width; i < LARGEST_SHOWN; i++) {
        at = next_largest(result, at);
        fputs(i ? ",  " : "", stream);
        print_quoted(stream, result->labels[at], 0);
        fprintf(stream, " %.4f", result->values[at]);
    }
    fputc('\n', stream);
}

static void print_plain(FILE *stream, const Result *result) {
    const char *label = result_label(result);
    if (label && result->width > MOST_SHOWN_IN_FULL) {
        print_largest(stream, result);
        return;
    }
    if (label)
        fprintf(stream, "%s  ", label);
    for (uint32_t row = 0; row < result->rows; row++) {
        if (result->rows > 1)
            fprintf(stream, "token %" PRIu32 "  ", row);
        print_row(stream, result, row, false);
        fputc('\n', stream);
    }
}

void result_print(FILE *stream, const Result *result, bool json) {
    if (json)
        print_json(stream, result);
    else
        print_plain(stream, result);
}

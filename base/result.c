#include "base/result.h"

#include <inttypes.h>
#include <math.h>

#include "base/json.h"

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

static void print_json_label(FILE *stream, const char *label) {
    json_t *string = label ? json_text(label) : NULL;
    fputs(", \"label\": ", stream);
    if (string)
        json_dumpf(string, stream, JSON_ENCODE_ANY);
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
    if (result->labels && !nested)
        print_json_label(stream, result_label(result));
    if (result->ids) {
        fputs(", \"tokens\": [", stream);
        for (uint32_t i = 0; i < result->id_count; i++)
            fprintf(stream, "%s%" PRId32, i ? ", " : "", result->ids[i]);
        fputc(']', stream);
    }
    fputs("}\n", stream);
}

static void print_plain(FILE *stream, const Result *result) {
    const char *label = result_label(result);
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

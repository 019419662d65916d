/* A fuzzer's input is a line "FORM PATH" and then new content for the sample file at PATH. The
 * path's first folder names the target, which uses that file as the programs would. */
#ifndef AEGIS_TESTS_FUZZ_HARNESS_H
#define AEGIS_TESTS_FUZZ_HARNESS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/status.h"

typedef enum {
    FORM_TEXT,    /* the whole file, mutated by words and lines too */
    FORM_BYTES,   /* the whole file */
    FORM_HEADER,  /* the JSON of a safetensors file, which gets its length and the sample's data */
    FORM_CONTENT, /* of a container, which gets valid checksums, and a client file its id */
    FORM_COUNT
} Form;

typedef struct {
    Form form;
    char path[128];
    size_t line_bytes; /* before the content */
    const uint8_t *content;
    size_t size;
} Variation;

/* False unless the first line is well formed and names a file below the current folder. */
bool variation_parse(const uint8_t *input, size_t size, Variation *out);

/* Calls `use` while the file holds the new content, and then puts the sample back. */
MUST_USE Status variation_apply(const Variation *variation,
                                Status (*use)(const char *path, void *context), void *context);

/* Returns the product's refusal, if any. A fault ends the process. */
MUST_USE Status harness_run(const uint8_t *input, size_t size);

#endif

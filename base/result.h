/* Printing a model's answer for one input. */
#ifndef AEGIS_BASE_RESULT_H
#define AEGIS_BASE_RESULT_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

typedef struct {
    const double *values; /* [rows][width] */
    uint32_t rows, width;
    const char *const *labels; /* [width], or NULL; used when there is one row */
    const int32_t *ids;        /* [id_count] for the `tokens` field, or NULL */
    uint32_t id_count;
} Result;

/* The label of the largest output; NULL without labels, or if any output is not finite. */
const char *result_label(const Result *result);

/* For people, or as one line of JSON, in which a value that is not finite is null. Of very many
 * labelled values, people see the largest few. */
void result_print(FILE *stream, const Result *result, bool json);

#endif

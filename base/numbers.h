/* Strict parsing of numbers: the whole text must be the number. */
#ifndef AEGIS_BASE_NUMBERS_H
#define AEGIS_BASE_NUMBERS_H

#include <stdbool.h>
#include <stdint.h>

bool parse_whole_number(const char *text, uint64_t *value); /* decimal digits */
bool parse_finite_number(const char *text, double *value);

#endif

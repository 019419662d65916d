/* Tables that need no data: the diagonals of some stages of the encoder's FFT. */
#ifndef AEGIS_PLANS_BUTTERFLIES_H
#define AEGIS_PLANS_BUTTERFLIES_H

#include "plans/table.h"

/* The stages of slot index bits [low, high), with high at most log_n - 1. Row r is the diagonal at
 * offset (first + r) * 2^low, where first is 0 for the top stages, whose rotations wrap around, and
 * otherwise -(rows - 1) / 2. */
Table butterflies_table(uint32_t log_n, uint32_t low, uint32_t high, bool inverse);
int32_t butterflies_first(const Table *table, uint32_t log_n);

/* Whether butterflies_table gives this shape. The period is a power of two up to N/2. */
bool butterflies_shape_is_valid(const Table *table, uint32_t log_n);

/* Sets the slots of the row that are not zero. */
void butterflies_row(const Table *table, uint32_t log_n, uint32_t row, double *real,
                     double *imaginary);

#endif

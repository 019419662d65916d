/* Time, and quantities as people read them. */
#ifndef AEGIS_BASE_UNITS_H
#define AEGIS_BASE_UNITS_H

#include <stdint.h>

/* Monotonic, from an arbitrary origin. */
double clock_seconds(void);

/* Lives until the end of the expression: printf("%s", human_bytes(n).text). */
typedef struct {
    char text[32];
} HumanText;

HumanText human_bytes(uint64_t bytes);   /* "512 B", "3.4 GiB" */
HumanText human_seconds(double seconds); /* "12 ms", "4.2 s", "3 min 05 s", "2 h 10 min" */

#endif

/* Roots of unity with the same bits on every machine, which the C library does not promise. */
#ifndef AEGIS_PLANS_UNIT_CIRCLE_H
#define AEGIS_PLANS_UNIT_CIRCLE_H

/* The cosine and sine of pi * half_turns, for half_turns in [0, 2). Exact on the axes. */
void unit_circle_point(double half_turns, double *cosine, double *sine);

#endif

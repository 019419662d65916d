#include "plans/unit_circle.h"

#include <math.h>

/* The Taylor series, exact to rounding for an angle within pi/4 of zero. */
static void near_zero(double angle, double *cosine, double *sine) {
    /* 1 / (n (n + 1)), from n = 1. */
    static const double ratios[] = {
        1.0 / 2,  1.0 / 6,   1.0 / 12,  1.0 / 20,  1.0 / 30,  1.0 / 42,  1.0 / 56,  1.0 / 72,
        1.0 / 90, 1.0 / 110, 1.0 / 132, 1.0 / 156, 1.0 / 182, 1.0 / 210, 1.0 / 240, 1.0 / 272};
    double square = angle * angle, even = 1, odd = 1;
    for (int i = (int)(sizeof ratios / sizeof *ratios) - 2; i >= 0; i -= 2) {
        even = 1 - even * (square * ratios[i]);
        odd = 1 - odd * (square * ratios[i + 1]);
    }
    *cosine = even;
    *sine = odd * angle;
}

void unit_circle_point(double half_turns, double *cosine, double *sine) {
    int nearest_axis = (int)(2 * half_turns + 0.5);
    double c, s;
    near_zero(M_PI * (half_turns - 0.5 * nearest_axis), &c, &s);
    const double sines[] = {s, c, -s, -c};
    *cosine = sines[(nearest_axis + 1) % 4];
    *sine = sines[nearest_axis % 4];
}

#include "runtime/measure_fit.h"

#include <math.h>

enum {
    SWEEPS = 20000 /* kinds of work that mostly come together separate slowly */
};

/* The prices p minimise p G p / 2 - b p. */
typedef struct {
    double gram[WORK_COUNT][WORK_COUNT];
    double sums[WORK_COUNT];
} NormalEquations;

static void add_timing(NormalEquations *equations, const Timing *timing) {
    const double *amounts = timing->work.amounts;
    for (WorkKind a = 0; a < WORK_COUNT; a++) {
        equations->sums[a] += amounts[a] / timing->seconds;
        for (WorkKind b = 0; b < WORK_COUNT; b++)
            equations->gram[a][b] += amounts[a] * amounts[b] / (timing->seconds * timing->seconds);
    }
}

/* The best price for one kind, given the others. */
static double best_price(const NormalEquations *equations, const double *prices, WorkKind kind) {
    const double *row = equations->gram[kind];
    double rest = equations->sums[kind];
    for (WorkKind other = 0; other < WORK_COUNT; other++)
        rest -= other == kind ? 0 : row[other] * prices[other];
    return rest > 0 ? rest / row[kind] : 0;
}

double fit_prices(const Timing *timings, uint32_t count, double prices[WORK_COUNT]) {
    NormalEquations equations = {0};
    for (uint32_t i = 0; i < count; i++)
        add_timing(&equations, &timings[i]);
    for (WorkKind kind = 0; kind < WORK_COUNT; kind++)
        prices[kind] = 0;
    for (uint32_t sweep = 0; sweep < SWEEPS; sweep++)
        for (WorkKind kind = 0; kind < WORK_COUNT; kind++)
            prices[kind] = best_price(&equations, prices, kind);
    double squares = 0;
    for (uint32_t i = 0; i < count; i++) {
        double error = work_seconds(&timings[i].work, prices) / timings[i].seconds - 1;
        squares += error * error;
    }
    return sqrt(squares / count);
}

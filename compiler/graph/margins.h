/* The judgement in ranges: how far past its samples a model may go, and what to assume of it
 * without any. docs/models.md states the figures. */
#ifndef AEGIS_COMPILER_GRAPH_MARGINS_H
#define AEGIS_COMPILER_GRAPH_MARGINS_H

#include "compiler/graph/calibrate.h"

enum {
    ENOUGH_SAMPLES = 100 /* with fewer, margins are wider */
};

/* Fills the ranges of node `index` with the calibration's, widened. */
void margins_apply(const Calibration *calibration, Graph *graph, uint32_t index);

/* Gives an interval that is nearly a point some room for noise. */
Interval margins_thicken(Interval interval);

/* Of an input that is neither declared nor calibrated. */
Interval default_input_range(void);

/* Fills the ranges of node `index` with those that are typical of a trained BERT. */
void assume_typical_ranges(Graph *graph, uint32_t index);

#endif

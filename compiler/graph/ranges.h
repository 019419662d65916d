/* Decides the ranges that the compiler relies on. */
#ifndef AEGIS_COMPILER_GRAPH_RANGES_H
#define AEGIS_COMPILER_GRAPH_RANGES_H

#include "compiler/graph/calibrate.h"
#include "compiler/graph/model.h"

/* A declared range is used as it is. Any other is the calibration's, widened; or, if `calibration`
 * is NULL, a typical one in a shape-only model, and else what interval arithmetic proves. Refuses
 * a nonlinear node that is left without one. */
MUST_USE Status graph_resolve_ranges(Model *model, const Calibration *calibration);

#endif

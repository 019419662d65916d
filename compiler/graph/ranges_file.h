/* MODEL.ranges.yaml: a calibration, kept beside its model. */
#ifndef AEGIS_COMPILER_GRAPH_RANGES_FILE_H
#define AEGIS_COMPILER_GRAPH_RANGES_FILE_H

#include "compiler/graph/calibrate.h"
#include "compiler/graph/model.h"

/* NULL when memory runs out. */
const char *ranges_file_path(Arena *arena, const char *model_path);

/* Keeps a copy of an edited file, and tells `notes` unless that is NULL. */
MUST_USE Status ranges_file_write(const char *path, const Model *model,
                                  const Calibration *calibration, FILE *notes);

/* Refuses the ranges of another model. Bootstrap nodes get no entry. */
MUST_USE Status ranges_file_read(Arena *arena, const char *path, const Model *model,
                                 Calibration *calibration);

#endif

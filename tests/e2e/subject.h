/* A model with seeded weights and inputs, and checks of its compiled forms against float64. */
#ifndef AEGIS_TESTS_E2E_SUBJECT_H
#define AEGIS_TESTS_E2E_SUBJECT_H

#include "compiler/graph/evaluate.h"
#include "tests/compiler/sources.h"

typedef enum {
    WEIGHTS_RANDOM,
    WEIGHTS_IDENTITY,
    WEIGHTS_ZERO,
    WEIGHTS_PRUNED /* whole rows and columns, and most of the rest */
} Weights;

typedef struct {
    const char *source; /* for load_source; declares its input's range */
    Weights weights;
    uint64_t seed;
    bool uncalibrated;
} Recipe;

enum {
    SUBJECT_TEXTS = 3
};

typedef struct {
    const char *source;
    Model model;
    /* Of the longest length, 1, and the longest less 1. The first has both ends of the range. */
    Sequence texts[SUBJECT_TEXTS];
    Matrix exact[SUBJECT_TEXTS];
} Subject;

/* Calibration covers the subject's own texts. */
void subject_create(Recipe recipe, Subject *out);
void subject_release(Subject *subject);

/* To a verified plan, on the toy ring unless the options name other parameters. */
void subject_compile(const Subject *subject, CompileOptions options, Compilation *out);

/* Runs every text through he_evaluate, where none may leave a range. */
void check_clear(const Subject *subject, const Compilation *compilation, double tolerance);

/* Runs the first `text_count` texts encrypted, in poisoned arenas. The bytes sent and each device's
 * peak must be the report's. Returns the root mean square of the error. */
double check_encrypted(const Subject *subject, Compilation *compilation, uint32_t text_count,
                       double tolerance);

/* All of the above, for every text. */
void check_recipe(Recipe recipe, CompileOptions options, double tolerance);

#endif

/* A shape-only model, compiled for the toy ring unless the options name other parameters. */
#ifndef AEGIS_TESTS_COMPILER_COMPILED_H
#define AEGIS_TESTS_COMPILER_COMPILED_H

#include "tests/compiler/sources.h"

typedef struct {
    Model model;
    Compilation compilation;
} Compiled;

/* Release `out` whatever the status. */
MUST_USE Status try_compile(const char *source, CompileOptions options, Stage last, Compiled *out);
void compile_source(const char *source, CompileOptions options, Stage last, Compiled *out);
void compiled_release(Compiled *compiled);

/* The first op of a kind, which must exist. */
HeValue first_of_kind(const HeProgram *he, HeKind kind);

#endif

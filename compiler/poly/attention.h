/* The bodies of attention's three ops. */
#ifndef AEGIS_COMPILER_POLY_ATTENTION_H
#define AEGIS_COMPILER_POLY_ATTENTION_H

#include "compiler/poly/cell.h"

void emit_skew(Cell *cell);
void emit_scores(Cell *cell);
void emit_context(Cell *cell);

#endif

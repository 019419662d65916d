/* Runs a syntax tree at compile time; the tensor operations that it meets become the graph. */
#ifndef AEGIS_COMPILER_GRAPH_ELABORATE_ELABORATE_H
#define AEGIS_COMPILER_GRAPH_ELABORATE_ELABORATE_H

#include "compiler/graph/model.h"
#include "dsl/ast.h"

/* Fills a model that has only its arena and path so far. `tokens` is as for model_load. */
MUST_USE Status elaborate(const Ast *program, uint32_t tokens, Model *model);

#endif

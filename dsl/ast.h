/* The syntax tree of a model file. */
#ifndef AEGIS_DSL_AST_H
#define AEGIS_DSL_AST_H

#include <stdint.h>
#include <stdio.h>

#include "dsl/location.h"

typedef enum {
    AST_PROGRAM,    /* statements */
    AST_CONST,      /* const text = value */
    AST_ASSIGN,     /* text = value */
    AST_WEIGHT,     /* weight text: shape [= tensor name] */
    AST_INPUT,      /* input text: shape [in range] */
    AST_OUTPUT,     /* output value */
    AST_CHECKPOINT, /* checkpoint path */
    AST_LABELS,     /* labels value, ... */
    AST_SECTION,    /* text body */
    AST_BLOCK,      /* block text(parameters) body */
    AST_PARAMETERS, /* names */
    AST_BODY,       /* { statements } */
    AST_RETURN,     /* return value */
    AST_REPEAT,     /* repeat count [as text] body */
    AST_NUMBER,
    AST_STRING,   /* text is as it was written: escapes and {names} are still in it */
    AST_NAME,     /* text */
    AST_LIST,     /* [value, ...] */
    AST_NEGATE,   /* -value */
    AST_BINARY,   /* left text right */
    AST_FIELD,    /* value.text */
    AST_CALL,     /* text(argument, ...) */
    AST_ARGUMENT, /* text = value, in a call */
    AST_RANGE,    /* value in range */
    AST_KIND_COUNT
} AstKind;

/* Children come in the order of the comments above. */
typedef struct Ast {
    AstKind kind;
    SourceLocation location;
    const char *text;
    double number;
    struct Ast **children;
    uint32_t count;
    uint32_t height; /* 0 for a leaf; bounded, so that walking the tree is safe */
} Ast;

void ast_dump(const Ast *ast, FILE *out);

#endif

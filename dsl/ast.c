#include "dsl/ast.h"

static const char *const KIND_NAMES[AST_KIND_COUNT] = {
    [AST_PROGRAM] = "program",
    [AST_CONST] = "const",
    [AST_ASSIGN] = "assign",
    [AST_WEIGHT] = "weight",
    [AST_INPUT] = "input",
    [AST_OUTPUT] = "output",
    [AST_CHECKPOINT] = "checkpoint",
    [AST_LABELS] = "labels",
    [AST_SECTION] = "section",
    [AST_BLOCK] = "block",
    [AST_PARAMETERS] = "parameters",
    [AST_BODY] = "body",
    [AST_RETURN] = "return",
    [AST_REPEAT] = "repeat",
    [AST_NUMBER] = "number",
    [AST_STRING] = "string",
    [AST_NAME] = "name",
    [AST_LIST] = "list",
    [AST_NEGATE] = "negate",
    [AST_BINARY] = "binary",
    [AST_FIELD] = "field",
    [AST_CALL] = "call",
    [AST_ARGUMENT] = "argument",
    [AST_RANGE] = "range",
};

static void dump_indented(const Ast *ast, int indent, FILE *out) {
    fprintf(out, "%*s%s", indent, "", KIND_NAMES[ast->kind]);
    if (ast->kind == AST_NUMBER)
        fprintf(out, " %.15g", ast->number);
    else if (ast->kind == AST_STRING)
        fprintf(out, " \"%s\"", ast->text);
    else if (ast->text)
        fprintf(out, " %s", ast->text);
    fprintf(out, " @%u:%u\n", ast->location.line, ast->location.column);
    for (uint32_t i = 0; i < ast->count; i++)
        dump_indented(ast->children[i], indent + 2, out);
}

void ast_dump(const Ast *ast, FILE *out) {
    dump_indented(ast, 0, out);
}

#include "dsl/parse.h"

#include <string.h>

#include "dsl/grammar.h"
#include "dsl/lexer.h"
#include "dsl/parse_state.h"

static void run_parser(yyscan_t scanner, ParseState *state, const char *text) {
    if (setjmp(state->scanner_failed)) {
        parse_fail(state, status_out_of_memory());
        return;
    }
    dsl_yy_scan_string(text, scanner);
    if (dsl_yyparse(scanner, state) != 0)
        parse_fail(state, status_out_of_memory()); /* any other cause was recorded first */
}

Status dsl_parse(Arena *arena, const SourceFile *file, const Ast **out_program) {
    *out_program = NULL;
    if (strlen(file->text) > DSL_MAX_SOURCE_BYTES)
        return status_error("%s is over the %d bytes that a model file may take; use block and "
                            "repeat for its repeated parts",
                            file->path, DSL_MAX_SOURCE_BYTES);

    ParseState state = {.arena = arena, .next = {file, 1, 1}};
    yyscan_t scanner = NULL;
    if (dsl_yylex_init_extra(&state, &scanner) != 0)
        return status_out_of_memory();
    run_parser(scanner, &state, file->text);
    dsl_yylex_destroy(scanner);
    TRY(state.error);
    *out_program = state.program;
    return STATUS_OK;
}

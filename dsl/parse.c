#include "dsl/parse.h"

#include <string.h>

#include "base/file.h"
#include "base/path.h"
#include "base/text.h"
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

static Status parse_source(Arena *arena, const SourceFile *file, const Ast **program) {
    ParseState state = {.arena = arena, .next = {file, 1, 1}};
    yyscan_t scanner = NULL;
    if (dsl_yylex_init_extra(&state, &scanner) != 0)
        return status_out_of_memory();
    run_parser(scanner, &state, file->text);
    dsl_yylex_destroy(scanner);
    TRY(state.error);
    *program = state.program;
    return STATUS_OK;
}

static Status parse_bytes(Arena *arena, const char *path, const void *bytes, size_t size,
                          const Ast **program) {
    if (size > DSL_MAX_SOURCE_BYTES)
        return status_error("%s has %zu bytes, and a model file may have %d; check that it is a "
                            ".aegis file, and use block and repeat for its repeated parts",
                            path, size, DSL_MAX_SOURCE_BYTES);
    char *text;
    TRY(text_decode(arena, path, bytes, size, &text, NULL));
    SourceFile *file;
    ARENA_NEW(arena, file, 1);
    *file = (SourceFile){arena_format(arena, "%s", path), text};
    return file->path ? parse_source(arena, file, program) : status_out_of_memory();
}

Status dsl_parse_text(Arena *arena, const char *path, const char *text, const Ast **program) {
    return parse_bytes(arena, path, text, strlen(text), program);
}

Status dsl_parse_file(Arena *arena, const char *path, const Ast **program) {
    bool folder = file_is_folder(path);
    if (folder || path_has_extension(path, ".json") || path_has_extension(path, ".safetensors"))
        return status_error("%s is %snot a model file; make one from a Hugging Face "
                            "folder with: aegisc import FOLDER -o MODEL.aegis",
                            path, folder ? "a folder, " : "");
    FileView view;
    TRY(file_map_at_most(path, "a model file", DSL_MAX_SOURCE_BYTES, &view));
    Status status = parse_bytes(arena, path, view.bytes, view.size, program);
    file_unmap(&view);
    return status;
}

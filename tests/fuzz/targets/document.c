/* Parameters, targets and ranges, each used to compile a model; and lists of texts. */
#include <string.h>
#include <utf8proc.h>

#include "base/path.h"
#include "base/texts.h"
#include "plans/security.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets/compiling.h"
#include "tests/fuzz/targets/targets.h"

enum {
    PLANNED_LOG_N = 11
};

static Status compile_sample(const char *path, CompileOptions options, Stage last) {
    Model model;
    require_ok(model_load(path, 0, &model));
    Status status = model_resolve_ranges(&model);
    if (!status)
        status = compile_soundly(&model, options, last);
    model_release(&model);
    return status;
}

static Status use_params(Arena *arena, const char *path) {
    Params params;
    TRY(params_load(arena, path, &params));
    require_ok(ring_verify(&params.ring));
    fputs(security_assess(&params.ring).description, sink());
    return compile_sample("document/bootstrapped.aegis", (CompileOptions){.params = path},
                          params.ring.log_n <= PLANNED_LOG_N ? STAGE_PLAN : STAGE_HE);
}

static Status use_target(Arena *arena, const char *path) {
    Target target;
    TRY(target_load(arena, path, &target));
    target_print(&target, sink());
    return compile_sample("document/spread.aegis",
                          (CompileOptions){.params = "toy", .target = path, .devices = 3},
                          STAGE_PLAN);
}

static bool is_utf8(const char *text) {
    utf8proc_ssize_t length = 1;
    for (int32_t character; *text && length > 0; text += length)
        length = utf8proc_iterate((const uint8_t *)text, -1, &character);
    return length > 0;
}

static Status use_texts(Arena *arena, const char *path) {
    TextRow *rows;
    size_t count;
    TRY(texts_read(arena, path, &rows, &count));
    for (size_t i = 0; i < count; i++) {
        require(is_utf8(rows[i].text), "a text is UTF-8");
        require(!rows[i].pair || is_utf8(rows[i].pair), "a pair's second text is UTF-8");
        require(rows[i].line > (i ? rows[i - 1].line : 0), "the rows' lines ascend");
    }
    return STATUS_OK;
}

Status fuzz_document(Arena *arena, const char *path) {
    if (strstr(path, "/params/"))
        return use_params(arena, path);
    if (strstr(path, "/targets/"))
        return use_target(arena, path);
    if (strstr(path, ".ranges.yaml"))
        return compile_sample("document/calibrated.aegis", (CompileOptions){.params = "toy"},
                              STAGE_PLAN);
    return use_texts(arena, path);
}

#include "tests/compiler/compiled.h"

Status try_compile(const char *source, CompileOptions options, Stage last, Compiled *out) {
    load_source(source, &out->model);
    assert_ok(model_resolve_ranges(&out->model));
    options.params = options.params ? options.params : "toy";
    options.insecure = true;
    return compile(&out->model, &options, last, &out->compilation);
}

void compile_source(const char *source, CompileOptions options, Stage last, Compiled *out) {
    assert_ok(status_context(try_compile(source, options, last, out), "%s", source));
}

void compiled_release(Compiled *compiled) {
    compilation_release(&compiled->compilation);
    model_release(&compiled->model);
}

HeValue first_of_kind(const HeProgram *he, HeKind kind) {
    HeValue value = 1;
    while (value < he->op_count && he->ops[value].kind != kind)
        value++;
    assert_true(value < he->op_count);
    return value;
}

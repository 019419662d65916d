/* A plan that is too large for its target is refused, with a remedy that works. */
#include "compiler/fit.h"

#include <stdlib.h>
#include <string.h>

#include "base/units.h"
#include "tests/compiler/compiled.h"

static const char *source_at(uint32_t tokens) {
    return source_of(tokens, 64, 32, "output norm(x + ffn(x, 128))");
}

static uint64_t bytes_needed(uint32_t tokens, CompileOptions options) {
    Compiled compiled;
    compile_source(source_at(tokens), options, STAGE_PLAN, &compiled);
    uint64_t bytes = needed_bytes(&compiled.compilation);
    compiled_release(&compiled);
    return bytes;
}

/* The refusal, or NULL. */
static const char *refusal(uint32_t tokens, CompileOptions options, uint64_t memory) {
    Compiled compiled;
    load_source(source_at(tokens), &compiled.model);
    assert_ok(model_resolve_ranges(&compiled.model));
    options.params = "toy";
    options.insecure = true;
    options.target = target_file("small", 1e9, memory);
    Status status = compile_to_fit(&compiled.model, &options, &compiled.compilation);
    const char *message = status ? scratch_format("%s", status_message(status)) : NULL;
    assert_true(status || options.allow_oversize || needed_bytes(&compiled.compilation) <= memory);
    status_free(status);
    compiled_release(&compiled);
    return message;
}

static uint32_t number_after(const char *message, const char *words) {
    assert_non_null(message);
    assert_contains(message, words);
    return (uint32_t)strtoul(strstr(message, words) + strlen(words), NULL, 10);
}

TEST(short_memory_turns_hoisting_off_unless_it_was_asked_for) {
    CompileOptions on = {.hoisting = HOIST_ON};
    uint64_t least = bytes_needed(16, (CompileOptions){.hoisting = HOIST_OFF});
    uint64_t memory = (least + bytes_needed(16, (CompileOptions){0})) / 2;
    assert_true(least < memory);
    assert_null(refusal(16, (CompileOptions){0}, memory));
    const char *message = refusal(16, on, memory);
    assert_non_null(message);
    assert_contains(message, "it would fit with --hoist off");
    assert_contains(message, human_bytes(bytes_needed(16, on)).text);
    assert_contains(message, human_bytes(memory).text);
}

TEST(memory_that_is_barely_short_keeps_some_hoisting) {
    uint64_t memory = bytes_needed(16, (CompileOptions){0}) - 4096;
    Compiled compiled;
    load_source(source_at(16), &compiled.model);
    assert_ok(model_resolve_ranges(&compiled.model));
    CompileOptions options = {
        .params = "toy", .insecure = true, .target = target_file("small", 1e9, memory)};
    assert_ok(compile_to_fit(&compiled.model, &options, &compiled.compilation));
    assert_in_range(needed_bytes(&compiled.compilation),
                    bytes_needed(16, (CompileOptions){.hoisting = HOIST_OFF}) + 1, memory);
    compiled_release(&compiled);
}

TEST(the_devices_that_it_names_fit) {
    uint64_t memory = bytes_needed(1024, (CompileOptions){.hoisting = HOIST_OFF}) * 2 / 3;
    uint32_t devices = number_after(refusal(1024, (CompileOptions){0}, memory), "with --devices ");
    assert_null(refusal(1024, (CompileOptions){.devices = devices}, memory));
}

TEST(auto_divides_the_keys_if_whole_tokens_do_not_fit) {
    CompileOptions options = {.devices = 4, .hoisting = HOIST_OFF};
    assert_null(refusal(64, options, bytes_needed(64, options) * 2 / 3));
}

TEST(the_tokens_that_it_names_fit) {
    CompileOptions options = {.devices = 64, .strategy = STRATEGY_AEGIS, .hoisting = HOIST_OFF};
    uint64_t memory = bytes_needed(4096, options) - 4096;
    uint32_t tokens = number_after(refusal(4096, options, memory), "with --tokens ");
    assert_null(refusal(tokens, options, memory));
}

TEST(where_nothing_fits_only_allow_oversize_compiles) {
    const char *message = refusal(2, (CompileOptions){.devices = 32}, 1 << 21);
    assert_non_null(message);
    assert_contains(message, "neither more devices nor fewer tokens");
    assert_null(refusal(2, (CompileOptions){.allow_oversize = true}, 1 << 21));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(short_memory_turns_hoisting_off_unless_it_was_asked_for),
        cmocka_unit_test(memory_that_is_barely_short_keeps_some_hoisting),
        cmocka_unit_test(the_devices_that_it_names_fit),
        cmocka_unit_test(auto_divides_the_keys_if_whole_tokens_do_not_fit),
        cmocka_unit_test(the_tokens_that_it_names_fit),
        cmocka_unit_test(where_nothing_fits_only_allow_oversize_compiles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

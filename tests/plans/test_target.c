#include <stdlib.h>
#include <string.h>

#include "plans/presets.h"
#include "plans/target.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static Target load(const char *name_or_path) {
    Target target;
    assert_ok(target_load(scratch_arena(), name_or_path, &target));
    return target;
}

static const char *derived(const char *lines) {
    return scratch_text("own.yaml",
                        scratch_format("version: 1\nname: own\nbase: a6000\n%s", lines));
}

static const char *printed(const Target *target) {
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    target_print(target, out);
    fclose(out);
    const char *copy = scratch_format("%s", text);
    free(text);
    return copy;
}

static void assert_refused(const char *path, const char *part) {
    Target target;
    assert_fails_with(target_load(scratch_arena(), path, &target), part);
}

static void assert_edit_refused(const char *old, const char *new, const char *part) {
    Target target = load("a100");
    const char *text = printed(&target), *at = strstr(text, old);
    assert_non_null(at);
    assert_refused(scratch_text("edited.yaml", scratch_format("%.*s%s%s", (int)(at - text), text,
                                                              new, at + strlen(old))),
                   part);
}

TEST(built_in_targets_load_and_print) {
    for (const Preset *preset = target_presets; preset->name; preset++) {
        Target target = load(preset->name);
        assert_string_equal(target.name, preset->name);
        assert_null(strstr(preset->yaml, "base:"));
        Target again = load(scratch_text("again.yaml", printed(&target)));
        assert_int_equal(again.memory_bytes, target.memory_bytes);
        assert_close(again.lending_gain, target.lending_gain, 0);
        for (WorkKind kind = 0; kind < WORK_COUNT; kind++) {
            Price price = target.prices[kind];
            assert_close(again.prices[kind].small, price.small, 1e-3 * price.small);
            assert_close(again.prices[kind].large, price.large, 1e-3 * price.large);
        }
        assert_close(target_transfer_seconds(&again, 0, 1, 1 << 30),
                     target_transfer_seconds(&target, 0, 1, 1 << 30), 1e-3);
    }
    assert_int_equal(load("cpu").memory_bytes, UINT64_C(24) << 30);
    assert_int_equal(load("a100").memory_bytes, UINT64_C(40) << 30);
    assert_int_equal(load("a6000").memory_bytes, UINT64_C(48) << 30);
    assert_int_equal(load("h100").memory_bytes, UINT64_C(80) << 30);
}

TEST(links_follow_the_topology) {
    Target a6000 = load("a6000"), a100 = load("a100");
    assert_close(target_transfer_seconds(&a6000, 3, 2, 48000000), 1e-3 + 12e-6, 1e-12);
    assert_close(target_transfer_seconds(&a6000, 1, 2, 20000000), 1e-3 + 14e-6, 1e-12);
    assert_close(target_transfer_seconds(&a6000, 3, 4, 12000000), 1e-3 + 22e-6, 1e-12);
    assert_close(target_transfer_seconds(&a6000, 2, 2, 12000000), 0, 0);
    assert_int_equal(target_link(&a100, 0, 1), LINK_NODE);
    assert_int_equal(target_link(&a100, 7, 8), LINK_NETWORK);

    Target odd = load(derived("devices_per_node: 3\n"));
    assert_int_equal(target_link(&odd, 2, 3), LINK_NETWORK);
    assert_int_equal(target_link(&odd, 3, 4), LINK_PAIR);
    assert_int_equal(target_link(&odd, 4, 5), LINK_NODE);
}

TEST(a_file_changes_only_what_it_names) {
    Target own = load(derived("memory_gib: 0.5\nlinks: {node: {gb_per_second: 2, latency_us: 0}}\n"
                              "nanoseconds: {butterfly: [1, 3], key_word: 7}\n"));
    assert_string_equal(own.name, "own");
    assert_int_equal(own.memory_bytes, 1 << 29);
    assert_close(target_transfer_seconds(&own, 0, 2, 1000000000), 0.5, 1e-12);
    assert_close(own.links[LINK_PAIR].bytes_per_second, 48e9, 0);
    assert_close(target_work_seconds(&own, WORK_KEY_WORD, 13), 7e-9, 1e-18);
    assert_close(target_work_seconds(&own, WORK_INSTRUCTION, 16), 1e-5, 1e-18);
    assert_close(target_ntt_seconds(&own, 10), 512 * 10 * 1e-9, 1e-15);
    assert_close(target_ntt_seconds(&own, 14), 8192 * 14 * 2e-9, 1e-15);
    assert_close(target_ntt_seconds(&own, 17), 65536 * 17 * 3e-9, 1e-15);
}

TEST(bad_files_are_refused) {
    assert_refused("a1000", "did you mean 'a100'");
    assert_refused("missing/target.yaml", "missing/target.yaml");
    assert_refused(scratch_text("empty.yaml", ""), "version");
    assert_refused(scratch_text("list.yaml", "- 1\n"), "list.yaml:1");
    assert_refused(scratch_text("base.yaml", "version: 1\nname: x\nbase: h10\n"),
                   "did you mean 'h100'");
    assert_refused(derived("memory_gb: 3\n"), "did you mean 'memory_gib'");
    assert_refused(derived("memory_gib: -1\n"), "own.yaml:4");
    assert_refused(derived("memory_gib: nan\n"), "own.yaml:4");
    assert_refused(derived("devices_per_node: 0\n"), "devices_per_node");
    assert_refused(derived("links: {nodes: {}}\n"), "did you mean 'node'");
    assert_refused(derived("links: {node: 5}\n"), "node");
    assert_refused(derived("links: {node: {gb_per_second: 5}}\n"), "latency_us");
    assert_refused(derived("links: {node: {gb_per_second: 0, latency_us: 1}}\n"), "gb_per_second");
    assert_refused(derived("nanoseconds: {buterfly: 1}\n"), "did you mean 'butterfly'");
    assert_refused(derived("nanoseconds: {butterfly: [1, 0]}\n"), "above 0");
    assert_refused(derived("nanoseconds: {key_word: [1, 2, 3]}\n"), "one number, or two");
    assert_refused(derived("nanoseconds: {key_word: [1, [2]]}\n"), "own.yaml:4");
    assert_edit_refused("version: 1", "version: 2\nnovelty: 1", "upgrade AEGIS");
    assert_edit_refused("name: a100", "name: my card", "'name' is 1 to 64");
    assert_edit_refused("  key_word", "# key_word", "key_word");
    assert_edit_refused("  network", "# network", "network");
    assert_edit_refused("memory_gib", "# memory_gib", "memory_gib");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(built_in_targets_load_and_print),
        cmocka_unit_test(links_follow_the_topology),
        cmocka_unit_test(a_file_changes_only_what_it_names),
        cmocka_unit_test(bad_files_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

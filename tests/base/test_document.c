#include <math.h>
#include <string.h>

#include "base/document.h"
#include "base/json.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static Status parse_status(const char *text) {
    const DocNode *root = NULL;
    return doc_parse(scratch_arena(), "f.yaml", text, &root);
}

static const DocNode *parse(const char *text) {
    const DocNode *root = NULL;
    assert_ok(doc_parse(scratch_arena(), "f.yaml", text, &root));
    return root;
}

TEST(values_are_typed) {
    const char *path = scratch_text("saved.yaml", "\xef\xbb\xbfname: caf\xc3\xa9\r\nfast: Yes\r\n"
                                                  "list: [1e-3, 8589934592]\r\n---\r\n");
    const DocNode *root = NULL, *list = NULL;
    assert_ok(doc_read(scratch_arena(), path, &root));
    const char *name = NULL;
    bool fast = false;
    double number = 0;
    uint64_t wide = 0;
    uint32_t absent = 9;
    assert_ok(doc_string(doc_find(root, "name"), &name));
    assert_ok(doc_bool(doc_find(root, "fast"), &fast));
    assert_ok(doc_u32(doc_find(root, "absent"), 0, 1, &absent));
    assert_ok(doc_require(root, "list", &list));
    assert_ok(doc_number(&list->items[0], 0, 1, &number));
    assert_ok(doc_u64(&list->items[1], 0, UINT64_MAX, &wide));
    assert_string_equal(name, "caf\xc3\xa9");
    assert_true(fast);
    assert_int_equal(absent, 9);
    assert_close(number, 0.001, 0);
    assert_int_equal(wide, UINT64_C(1) << 33);
    assert_int_equal(parse("# nothing\n")->kind, DOC_MAP);
}

TEST(wrong_keys_and_values_give_their_line) {
    const char *const known[] = {"log_n", "levels", NULL};
    const DocNode *root = parse("log_n: big\nlevles: .nan\n");
    uint32_t value;
    double number;
    assert_fails_with(doc_check_keys(root, known),
                      "f.yaml:2: unknown key 'levles'; did you mean 'levels'?");
    assert_fails_with(doc_require_keys(root, known), "missing key 'levels'");
    assert_fails_with(doc_u32(&root->items[0], 4, 17, &value),
                      "f.yaml:1: 'log_n' must be a whole number from 4 to 17; found 'big'");
    assert_fails_with(doc_number(&root->items[1], -INFINITY, INFINITY, &number), "a number");
    assert_fails_with(doc_check_keys(parse("[1]"), known), "found a list");
}

TEST(malformed_yaml_is_refused) {
    assert_fails_with(parse_status("a: 1\nb: 2\na: 3\n"),
                      "f.yaml:3: duplicate key 'a'; it is also on line 1");
    assert_fails_with(parse_status("a:\n\tb: 1\n"),
                      "f.yaml:2: invalid YAML: this line is indented");
    assert_fails_with(parse_status("a: 1\nb: \x01\n"), "f.yaml:2: invalid YAML");
    assert_fails_with(parse_status("a: &x 1\nb: *x\n"), "aliases");
    assert_fails_with(parse_status("a: 1\n---\nb: 2\n"), "second document");
    assert_fails_with(parse_status("[a]: 1\n"), "plain name");
    char deep[5000] = {0};
    memset(deep, '[', sizeof deep - 1);
    assert_fails_with(parse_status(deep), "more than 32 levels");
}

TEST(json_files_are_decoded_and_stay_valid) {
    json_t *root = NULL;
    assert_fails_with(json_file_read(scratch_text("bad.json", "{\n\"a\": 1,\n}"), &root),
                      "bad.json:3: invalid JSON");
    assert_ok(json_file_read(
        scratch_text("big.json", "\xef\xbb\xbf[1000000000000000019884624838656]"), &root));
    assert_close(json_number_value(json_array_get(root, 0)), 1e30, 0);
    json_decref(root);
    const char *path = scratch_path("out.json");
    assert_ok(json_file_write(path, json_pack("[oo]", json_finite(NAN), json_text("a\xff"))));
    assert_string_equal(scratch_read(path, NULL), "[\n  null,\n  \"a?\"\n]\n");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_are_typed),
        cmocka_unit_test(wrong_keys_and_values_give_their_line),
        cmocka_unit_test(malformed_yaml_is_refused),
        cmocka_unit_test(json_files_are_decoded_and_stay_valid),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "dsl/limits.h"
#include "dsl/parse.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static Status parse(const char *text, const Ast **program) {
    return dsl_parse_text(scratch_arena(), "m.aegis", text, program);
}

static const char *dump(const Ast *program) {
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    assert_non_null(out);
    ast_dump(program, out);
    assert_int_equal(fclose(out), 0);
    const char *copy = scratch_format("%s", text);
    free(text);
    return copy;
}

static const char *dump_text(const char *text) {
    const Ast *program;
    assert_ok(parse(text, &program));
    return dump(program);
}

static void assert_refused(const char *text, const char *part) {
    const Ast *program;
    assert_fails_with(parse(text, &program), part);
}

static const char *repeated(const char *piece, size_t count) {
    size_t length = strlen(piece);
    char *text = arena_alloc(scratch_arena(), count * length + 1, 1);
    assert_non_null(text);
    for (size_t i = 0; i < count * length; i++)
        text[i] = piece[i % length];
    return text;
}

TEST(operators_bind_as_in_arithmetic) {
    assert_string_equal(dump_text("y = 1 - 2 - -x.width * 3 in r"),
                        "program @1:1\n"
                        "  assign y @1:1\n"
                        "    range @1:26\n"
                        "      binary - @1:11\n"
                        "        binary - @1:7\n"
                        "          number 1 @1:5\n"
                        "          number 2 @1:9\n"
                        "        binary * @1:22\n"
                        "          negate @1:13\n"
                        "            field width @1:16\n"
                        "              name x @1:14\n"
                        "          number 3 @1:24\n"
                        "      name r @1:29\n");
}

TEST(lines_join_inside_parentheses_but_not_braces) {
    assert_string_equal(dump_text("block f(x) { # comment\n"
                                  "  return g(x,\n"
                                  "           n = \"a{b}\",)\n"
                                  "}; labels \"é\",\n"
                                  "  \"b\"\n"),
                        "program @1:1\n"
                        "  block f @1:7\n"
                        "    parameters @1:9\n"
                        "      name x @1:9\n"
                        "    body @1:12\n"
                        "      return @2:3\n"
                        "        call g @2:10\n"
                        "          name x @2:12\n"
                        "          argument n @3:12\n"
                        "            string \"a{b}\" @3:16\n"
                        "  labels @4:4\n"
                        "    string \"é\" @4:11\n"
                        "    string \"b\" @5:3\n");
}

TEST(an_error_has_a_place_a_caret_and_a_remedy) {
    assert_refused("a = 1\n\tweight w [3]\n", "m.aegis:2:11: error: unexpected '['\n"
                                              "    \tweight w [3]\n"
                                              "    \t         ^\n"
                                              "remedy: continue with ':'");
    assert_refused("a = \"é\" $", "m.aegis:1:9: error: unexpected character '$'\n"
                                  "    a = \"é\" $\n"
                                  "            ^\n");
}

TEST(a_long_line_is_cut_around_the_caret) {
    const char *spaces = repeated(" ", 100);
    assert_refused(scratch_format("a = 1%s$%s", repeated(" ", 5000), repeated("x", 5000)),
                   scratch_format("\n ...%s$%s...\n    %s^\n", spaces, repeated("x", 99), spaces));
}

TEST(common_slips_are_named) {
    static const char *const CASES[][2] = {
        {"a = \"open\nb = 1", "1:5: error: this string is not closed"},
        {"a = 'x'", "straight double quotes"},
        {"a = “x”", "straight double quotes"},
        {"// note", "start a comment with #"},
        {"a = 1e999", "too large"},
        {"a = \x01", "unexpected byte 0x01"},
        {"a = f(1\nb = 2", "the '(' of line 1 is still open"},
        {"repeat 2 {\na = 1\n", "the '{' of line 1 is still open"},
        {"a = 1 }", "unexpected '}'"},
        {"a =", "unexpected end of file"},
        {"const input = 1", "unexpected 'input'"},
    };
    for (size_t i = 0; i < COUNT_OF(CASES); i++)
        assert_refused(CASES[i][0], CASES[i][1]);
}

TEST(limits_hold_and_are_stated) {
    dump_text(scratch_format("a = %s1%s", repeated("(", 64), repeated(")", 64)));
    assert_refused(scratch_format("a = %s", repeated("(", 65)), "nest more than 64 deep");
    assert_refused(scratch_format("a = 1%s", repeated("+1", 100000)), "256 operations deep");
    assert_refused(scratch_format("a = %s1", repeated("-", 100000)), "256 operations deep");
    assert_refused(repeated("n", DSL_MAX_NAME_BYTES + 1), "longer than 128");
    assert_refused(repeated("\n", DSL_MAX_SOURCE_BYTES + 1), "may have 1048576");
}

TEST(files_are_read_as_editors_save_them) {
    static const char UTF16[] = "\xff\xfe"
                                "a\0=\0"
                                "1\0\r\0\n\0b\0=\0a\0";
    const char *expected = dump_text("a=1\nb=a");
    const Ast *program;
    assert_ok(dsl_parse_file(scratch_arena(),
                             scratch_text("bom.aegis", "\xef\xbb\xbf"
                                                       "a=1\r\nb=a"),
                             &program));
    assert_string_equal(dump(program), expected);
    assert_ok(dsl_parse_file(scratch_arena(), scratch_bytes("wide.aegis", UTF16, sizeof UTF16 - 1),
                             &program));
    assert_string_equal(dump(program), expected);
    assert_string_equal(dump_text("a\u00a0=\u00a0 1"), dump_text("a =  1"));
    assert_ok(dsl_parse_file(scratch_arena(), scratch_text("empty.aegis", ""), &program));
    assert_int_equal(program->count, 0);
    assert_fails_with(dsl_parse_file(scratch_arena(), "dsl", &program), "aegisc import");
}

TEST(every_prefix_of_a_model_parses_or_is_refused_with_a_remedy) {
    const char *text = scratch_read("dsl/models/bert-base.aegis", NULL);
    for (int length = 0; text[length]; length++) {
        Arena arena = {0};
        const Ast *program;
        Status status = dsl_parse_text(&arena, "m", scratch_format("%.*s", length, text), &program);
        if (status)
            assert_fails_with(status, "^\nremedy: ");
        arena_release(&arena);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(operators_bind_as_in_arithmetic),
        cmocka_unit_test(lines_join_inside_parentheses_but_not_braces),
        cmocka_unit_test(an_error_has_a_place_a_caret_and_a_remedy),
        cmocka_unit_test(a_long_line_is_cut_around_the_caret),
        cmocka_unit_test(common_slips_are_named),
        cmocka_unit_test(limits_hold_and_are_stated),
        cmocka_unit_test(files_are_read_as_editors_save_them),
        cmocka_unit_test(every_prefix_of_a_model_parses_or_is_refused_with_a_remedy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "base/text.h"
#include "base/texts.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#define DECODE(literal, text)                                                                      \
    text_decode(scratch_arena(), "f", (literal), sizeof(literal) - 1, (text), NULL)

#define assert_decodes(literal, expected)                                                          \
    do {                                                                                           \
        char *text = NULL;                                                                         \
        assert_ok(DECODE(literal, &text));                                                         \
        assert_string_equal(text, (expected));                                                     \
    } while (0)

TEST(encodings_give_the_same_text) {
    assert_decodes("\xef\xbb\xbfx\xc3\xa9\xe2\x82\xac\r\n", "xé€\n");
    assert_decodes("x\xe9\x80\r", "xé€\n");
    assert_decodes("\xff\xfex\0\xe9\0\xac\x20\r\0\n\0", "xé€\n");
    assert_decodes("\0x\0\xe9\x20\xac\0\n", "xé€\n");
    assert_decodes("\xfe\xff\xd8\x3d\xde\x00", "\U0001f600");
    assert_decodes("\xe9\xe9\xa0\xbb \x97\x97\x97\x97", "éé\u00a0» ————");
    assert_decodes("\xe9\xa0\xbb", "\u983b");
    assert_decodes("", "");
}

TEST(undecodable_text_is_refused_with_its_line) {
    char *text = NULL;
    assert_fails_with(DECODE("\xc3\xa9\n\xe9", &text), "f:2: byte 0xe9");
    assert_fails_with(DECODE("\xf4\xe8\xeb\xfc\xec", &text), "unknown encoding");
    assert_fails_with(DECODE("\xb5\xe7\xd3\xb0", &text), "unknown encoding");
    assert_fails_with(DECODE("plain\ntext\0", &text), "f:2: this is not text");
    assert_fails_with(DECODE("\xff\xfe\x3d\xd8", &text), "save it as UTF-8");
}

/* The rows as "line:text|" or "line:text+pair|", or the error. */
static const char *rows_of(const char *name, const char *content) {
    TextRow *rows = NULL;
    size_t count = 0;
    Status status = texts_read(scratch_arena(), scratch_text(name, content), &rows, &count);
    const char *all = scratch_format("%s", status ? status_message(status) : "");
    for (size_t i = 0; !status && i < count; i++)
        all = scratch_format("%s%zu:%s%s%s|", all, rows[i].line, rows[i].text,
                             rows[i].pair ? "+" : "", rows[i].pair ? rows[i].pair : "");
    status_free(status);
    return all;
}

TEST(a_txt_file_is_never_a_table) {
    assert_string_equal(rows_of("a.TXT", "text\n\n \"a,b\"\tc \n{"), "1:text|3:\"a,b\"\tc|4:{|");
}

TEST(tables_are_read_as_spreadsheets_save_them) {
    assert_string_equal(rows_of("a.csv", "id,Text\n1,\"a, \"\"b\"\"\nc\"\n,\n2, d ,\n"),
                        "2:a, \"b\"\nc|5:d|");
    assert_string_equal(rows_of("a.csv", "Reviews;;\n\n\"SENTENCE\" ;n\na, b;1\n"), "4:a, b|");
    assert_string_equal(rows_of("a.csv", "text\na, b\n\"Jaws\" is good\n"),
                        "2:a, b|3:\"Jaws\" is good|");
    assert_string_equal(rows_of("a.tsv", "n\ttext\n1\t\"a\nb\"\n2\t\"c\td\"\n"), "2:a\nb|4:c\td|");
    assert_string_equal(rows_of("a.jsonl", "{\"Text\": \"\\u00e9\"}\n\n{\"sentence\": \"b\"}"),
                        "1:é|3:b|");
}

TEST(json_is_read_as_python_writes_it) {
    assert_string_equal(rows_of("a.json", "[\"a\",\n\n{\"text\": \"b\"}]"), "1:a|2:b|");
    assert_string_equal(rows_of("a.jsonl", "{\"n\": [NaN, -Infinity, 99999999999999999999], "
                                           "\"text\": \"\\\" NaN\"}"),
                        "1:\" NaN|");
    assert_contains(rows_of("a.jsonl", "{\"text\": NaN}"), "a.jsonl:1: expected an object");
    assert_contains(rows_of("a.jsonl", "{\"text\": \"\"}"), "a.jsonl:1: this text is empty");
}

TEST(a_closing_row_is_not_taken_for_a_text) {
    assert_string_equal(rows_of("a.tsv", "```tsv\ntext\tn\ntotal\t1\na\t2\n```\n"), "3:total|4:a|");
    assert_contains(rows_of("a.tsv", "text\tn\na\t2\nTotal\t2\n\t\n"), "a.tsv:3: the last row");
}

TEST(two_columns_make_pairs) {
    assert_string_equal(rows_of("a.tsv", "Sentence2\tn\tsentence1\nb\t1\ta\n"), "2:a+b|");
    assert_string_equal(rows_of("a.csv", "premise;hypothesis\na;\"b;\"\n"), "2:a+b;|");
    assert_string_equal(rows_of("a.jsonl", "{\"text_pair\": \" b\", \"text\": \"a\"}"), "1:a+ b|");
    assert_contains(rows_of("a.csv", "question1,question2\na,\n"), "no text in column 2");
    assert_contains(rows_of("a.csv", "text,sentence1,sentence2\na,b,c\n"), "more than one column");
    assert_contains(rows_of("a.csv", "question,sentence\na,b\n"), "may be a pair");
    assert_contains(rows_of("a.csv", "sentence1,n\na,b\n"), "no 'sentence' or 'text' column");
}

TEST(stray_quotes_in_tsv_swallow_nothing) {
    assert_string_equal(rows_of("a.tsv", "sentence\tlabel\n\"a\t1\nb\"\t0\n\"c\t1\n"),
                        "2:\"a|3:b\"|4:\"c|");
    assert_string_equal(rows_of("a.tsv", "text\tnote\n\"a\tb\"\n"), "2:\"a|");
    assert_string_equal(rows_of("a.tsv", "text\n\"a\nb\"\n"), "2:\"a|3:b\"|");
}

TEST(ambiguous_tables_are_refused) {
    assert_contains(rows_of("a.csv", "text,n\na, b,1\n"), "a.csv:2: this row has 3 cells");
    assert_contains(rows_of("a.csv", "text,n\n\"a,1\nb,2\n"), "a.csv:2: a quoted cell is never");
    assert_contains(rows_of("a.csv", "n,text\n1\n"), "a.csv:2: this row has no text");
    assert_contains(rows_of("a.csv", "n,text\nTotal,\n"), "a.csv:2: this row has no text");
    assert_contains(rows_of("a.csv", "text,sentence\na,b\n"), "more than one column");
    assert_contains(rows_of("a.csv", "review,n\na,1\n"), "no 'sentence' or 'text' column");
    assert_contains(rows_of("a.csv", "text,n\n"), "holds no texts");
    assert_contains(rows_of("a.jsonl", "{\"text\": 1}\n"), "a.jsonl:1: expected an object");
    assert_contains(rows_of("a.jsonl", "{\"text\": \"a\"}\n{"), "a.jsonl:2: invalid JSON Lines");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(encodings_give_the_same_text),
        cmocka_unit_test(undecodable_text_is_refused_with_its_line),
        cmocka_unit_test(a_txt_file_is_never_a_table),
        cmocka_unit_test(tables_are_read_as_spreadsheets_save_them),
        cmocka_unit_test(json_is_read_as_python_writes_it),
        cmocka_unit_test(a_closing_row_is_not_taken_for_a_text),
        cmocka_unit_test(two_columns_make_pairs),
        cmocka_unit_test(stray_quotes_in_tsv_swallow_nothing),
        cmocka_unit_test(ambiguous_tables_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include <math.h>
#include <string.h>

#include "base/inputs.h"
#include "base/integers.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static const char *const ENTRIES[] = {"[UNK]", "[CLS]", "[SEP]", "[MASK]", "a",  "##a", "un",
                                      "##do",  "cafe",  "Café",  "!",      "中", "$"};

enum {
    WORDS = COUNT_OF(ENTRIES)
};

static const Tokenizer *make_tokenizer(bool uncased) {
    const Tokenizer *tokenizer = NULL;
    assert_ok(tokenizer_create(scratch_arena(), ENTRIES, WORDS,
                               (TokenizerOptions){uncased, uncased}, &tokenizer));
    return tokenizer;
}

/* The pieces between [CLS] and [SEP], each followed by a space. */
static const char *pieces(bool uncased, const char *text) {
    int32_t *ids = NULL;
    uint32_t count = 0;
    assert_ok(tokenizer_encode(make_tokenizer(uncased), scratch_arena(), text, strlen(text), &ids,
                               &count));
    assert_int_equal(ids[0], 1);
    assert_int_equal(ids[count - 1], 2);
    const char *all = "";
    for (uint32_t i = 1; i + 1 < count; i++)
        all = scratch_format("%s%s ", all, ENTRIES[ids[i]]);
    return all;
}

TEST(words_split_as_in_bert) {
    assert_string_equal(pieces(true, "UNDO\tCafé!a中a$"), "un ##do cafe ! a 中 a $ ");
    assert_string_equal(pieces(false, "Café cafe A"), "Café cafe [UNK] ");
    assert_string_equal(pieces(true, "undox a[MASK]a"), "[UNK] a [MASK] a ");
    assert_string_equal(pieces(true, "un\u200bdo\u00a0a"), "un ##do a ");
    assert_string_equal(pieces(true, ""), "");
    char word[102] = {0};
    memset(word, 'a', 100);
    assert_int_equal(strlen(pieces(true, word)), strlen("a ") + 99 * strlen("##a "));
    word[100] = 'a';
    assert_string_equal(pieces(true, word), "[UNK] ");
}

TEST(vocabulary_files_keep_their_line_numbers) {
    const Tokenizer *tokenizer = NULL;
    TokenizerOptions cased = {0};
    const char *path = scratch_text("vocab.txt", "[UNK]\r\n\r\n[CLS]\r\n[SEP] \r\nx\r\n\r\n");
    assert_ok(tokenizer_load(scratch_arena(), path, cased, &tokenizer));
    assert_int_equal(tokenizer_size(tokenizer), 5);
    int32_t *ids = NULL;
    uint32_t count = 0;
    assert_ok(tokenizer_encode(tokenizer, scratch_arena(), "x", 1, &ids, &count));
    assert_memory_equal(ids, ((int32_t[]){2, 4, 3}), 3 * sizeof *ids);
    assert_fails_with(tokenizer_load(scratch_arena(), scratch_text("v", ""), cased, &tokenizer),
                      "lacks [CLS]");
}

/* Word i is (i, 0). The three tables need F16, BF16 and F32 to be stored exactly. */
static Embedding make_embedding(void) {
    static const float POSITION[] = {0, 1, 0, 2, 0, 3, 0, 0x1p20F}, TYPE[] = {0.1F, 0};
    float *word = arena_alloc(scratch_arena(), 2 * WORDS, sizeof *word);
    for (int i = 0; i < WORDS; i++)
        word[2 * i] = (float)i;
    return (Embedding){.tokenizer = make_tokenizer(true),
                       .width = 2,
                       .words = WORDS,
                       .positions = 4,
                       .types = 1,
                       .word = word,
                       .position = POSITION,
                       .type = TYPE};
}

static Status open_inputs(InputOptions options, const Embedding *embedding, uint32_t max_tokens,
                          const Inputs **inputs) {
    return inputs_open(scratch_arena(), &options, embedding, 2, max_tokens, inputs);
}

static Sequence get(InputOptions options, const Embedding *embedding, uint32_t max_tokens,
                    size_t index) {
    const Inputs *inputs = NULL;
    Sequence sequence = {0};
    assert_ok(open_inputs(options, embedding, max_tokens, &inputs));
    assert_ok(inputs_get(inputs, index, scratch_arena(), &sequence));
    assert_int_equal(inputs_tokens(inputs, index), sequence.tokens);
    return sequence;
}

TEST(text_is_embedded_and_normalized) {
    Embedding embedding = make_embedding();
    Sequence sequence = get((InputOptions){.text = "a"}, &embedding, 3, 0);
    assert_int_equal(sequence.tokens, 3);
    assert_all_close(sequence.values, ((double[]){1.1, 1, 4.1, 2, 2.1, 3}), 6, 1e-8);

    embedding.norm_weight = (float[]){2, 3};
    embedding.norm_bias = (float[]){10, 20};
    embedding.epsilon = 0.5;
    sequence = get((InputOptions){.text = "a"}, &embedding, 3, 0);
    double unit = 1.05 / sqrt(1.05 * 1.05 + 0.5);
    assert_all_close(sequence.values + 2, ((double[]){10 + 2 * unit, 20 - 3 * unit}), 2, 1e-8);
}

static Embedding stored_copy(const Embedding *embedding) {
    const char *path = scratch_path("embedding");
    Writer *writer = NULL;
    assert_ok(writer_open(path, FORMAT_CLIENT, 1, OUTPUT_DEFAULT, &writer));
    embedding_write(writer, embedding);
    assert_ok(writer_close(writer, STATUS_OK));
    Reader *reader = NULL;
    Embedding copy;
    assert_ok(reader_open(path, FORMAT_CLIENT, 1, &reader));
    assert_ok(reader_close(
        reader, embedding_read(reader, scratch_arena(), embedding_is_plain(embedding), &copy)));
    return copy;
}

TEST(an_embedding_is_stored_without_loss) {
    Embedding embedding = make_embedding();
    embedding.norm_weight = (float[]){2, 3};
    embedding.epsilon = 1e-12;
    Embedding copy = stored_copy(&embedding);
    assert_memory_equal(copy.position, embedding.position, 8 * sizeof(float));
    InputOptions options = {.text = "CAFÉ!"};
    assert_all_close(get(options, &copy, 4, 0).values, get(options, &embedding, 4, 0).values, 8, 0);
    embedding.tokenizer = NULL;
    copy = stored_copy(&embedding);
    assert_null(copy.tokenizer);
    assert_memory_equal(copy.word, embedding.word, 2 * WORDS * sizeof(float));
}

TEST(the_second_text_of_a_pair_takes_the_second_type) {
    Embedding embedding = make_embedding();
    embedding.positions = 0;
    InputOptions options = {.text = "a", .pair = "un"};
    const Inputs *inputs = NULL;
    assert_fails_with(open_inputs(options, &embedding, 9, &inputs), "type table's 1 row");
    embedding.types = 2;
    embedding.type = (float[]){0, 10, 0, 20};
    assert_all_close(get(options, &embedding, 5, 0).values,
                     ((double[]){1, 10, 4, 10, 2, 10, 6, 20, 2, 20}), 10, 0);
    assert_fails_with(open_inputs(options, &embedding, 4, &inputs), "5 tokens, but the limit is 4");
    assert_fails_with(input_options_check(&(InputOptions){.pair = "a"}), "goes with --text");
}

TEST(ids_are_taken_in_the_forms_that_people_print) {
    Embedding embedding = make_embedding();
    embedding.tokenizer = NULL;
    const char *const forms[] = {
        "1,12,2",
        " 1 12  2\n",
        "[[1, 12, 2]]",
        scratch_text("savetxt.txt", "1.000e+00 1.200E+01 2.0"),
        scratch_text("my ids.csv", "\xef\xbb\xbf;;\r\n\"1\";12;2;;\r\n"),
        scratch_text("eval.jsonl", "{\"output\": [0.5], \"tokens\": [1, 12, 2]}"),
        scratch_text("padded.jsonl",
                     "{\"input_ids\": [0, 1, 12, 2], \"attention_mask\": [0, 1, 1, 1], "
                     "\"token_type_ids\": [9, 0, 0, 0]}"),
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        Sequence sequence = get((InputOptions){.ids = forms[i]}, &embedding, 3, 0);
        assert_int_equal(sequence.tokens, 3);
        assert_all_close(sequence.values, ((double[]){1.1, 1, 12.1, 2, 2.1, 3}), 6, 1e-8);
    }
    InputOptions two = {.ids = scratch_text("two.txt", "1 2\n\n3 4 5 6\n"), .truncate = true};
    Sequence cut = get(two, &embedding, 3, 1);
    assert_int_equal(cut.tokens, 3);
    assert_memory_equal(cut.ids, ((int32_t[]){3, 4, 5}), 12);
}

TEST(unsuitable_ids_are_explained) {
    Embedding embedding = make_embedding();
    embedding.tokenizer = NULL;
    const char *const cases[][2] = {
        {"", "has no tokens"},
        {"1,-2", "'-2' is no token id"},
        {"4294967297", "is no token id"},
        {"1,13", "id 13 is outside the word table's 13 rows"},
        {"1,2,3,4", "4 tokens, but the limit is 3"},
        {"[[1], [2]]", "more than one list"},
        {"some words", "there is no file 'some words'"},
        {scratch_text("a.txt", "1 2\n1.000 2"), "a.txt:2: '1.000' is no token id"},
        {scratch_text("d.txt", "1 2.5"), "'2.5' is no token id"},
        {"1,,2", "id 2 is empty"},
        {scratch_text("b.txt", "1\n2\n"), "one id a line"},
        {scratch_text("c.txt", "\n"), "holds no token ids"},
        {"{\"input_ids\": [[1, 2]]}", "one input's list"},
        {"{\"input_ids\": [1], \"attention_mask\": []}", "as long as the ids"},
    };
    const Inputs *inputs = NULL;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_fails_with(open_inputs((InputOptions){.ids = cases[i][0]}, &embedding, 3, &inputs),
                          cases[i][1]);
    assert_fails_with(open_inputs((InputOptions){.text = "a"}, &embedding, 3, &inputs),
                      "no tokenizer, so it cannot take text");
}

TEST(inputs_may_come_from_memory) {
    Embedding embedding = make_embedding();
    InputOptions texts = {.strings = (const char *[]){"a", "undo"}, .count = 2};
    assert_memory_equal(get(texts, &embedding, 4, 1).ids, ((int32_t[]){1, 6, 7, 2}), 16);
    const Inputs *inputs = NULL;
    assert_fails_with(open_inputs(texts, &embedding, 3, &inputs), "input 2: the input has 4");
    Sequence given = {.tokens = 1, .width = 2, .values = (double[]){3, 4}};
    InputOptions embedded = {.sequences = &given, .count = 1};
    assert_all_close(get(embedded, NULL, 4, 0).values, given.values, 2, 0);
    given.width = 1;
    assert_fails_with(open_inputs(embedded, NULL, 4, &inputs), "input 1: the tokens have width 1");
}

TEST(long_text_is_refused_or_keeps_its_separator) {
    Embedding embedding = make_embedding();
    InputOptions options = {.texts = scratch_text("t.txt", "a\n\nundo a !\n")};
    const Inputs *inputs = NULL;
    assert_fails_with(open_inputs(options, &embedding, 3, &inputs),
                      "t.txt:3: the input has 6 tokens, but the limit is 3");
    assert_fails_with(open_inputs(options, &embedding, 64, &inputs), "the limit is 4");
    options.truncate = true;
    assert_ok(open_inputs(options, &embedding, 3, &inputs));
    assert_int_equal(inputs_count(inputs), 2);
    assert_int_equal(inputs_truncated(inputs), 1);
    assert_memory_equal(get(options, &embedding, 3, 1).ids, ((int32_t[]){1, 6, 2}), 12);
}

TEST(samples_may_be_a_folder_of_npy_files) {
    const double values[] = {1, 2, 3, 4, 5, 6};
    scratch_npy("samples/b.npy", values, 3, 2);
    scratch_npy("samples/a.NPY", values + 4, 1, 2);
    scratch_text("samples/._a.npy", "a resource fork");
    scratch_text("samples/notes.txt", "not a sample");
    InputOptions options = {.samples = scratch_path("samples"), .truncate = true};
    assert_all_close(get(options, NULL, 2, 0).values, values + 4, 2, 0);
    Sequence cut = get(options, NULL, 2, 1);
    assert_int_equal(cut.tokens, 2);
    assert_all_close(cut.values, values, 4, 0);
}

TEST(unsuitable_inputs_are_explained) {
    Embedding embedding = make_embedding();
    const char *wide = scratch_npy("wide.npy", (double[6]){0}, 2, 3);
    const Inputs *inputs = NULL;
    assert_fails_with(open_inputs((InputOptions){.text = "a"}, NULL, 9, &inputs),
                      "no embedding tables");
    assert_fails_with(open_inputs((InputOptions){.input = wide}, NULL, 9, &inputs),
                      "width 3, but the model takes 2");
    assert_fails_with(open_inputs((InputOptions){.text = "a\xe9"}, &embedding, 9, &inputs),
                      "not valid UTF-8 at byte 2");
    assert_fails_with(open_inputs((InputOptions){.samples = scratch_path("no/")}, NULL, 9, &inputs),
                      "no .npy files");
    assert_fails_with(input_options_check(&(InputOptions){0}), "missing an input");
    assert_fails_with(input_options_check(&(InputOptions){.text = "", .input = ""}), "only one");
    embedding.words--;
    assert_fails_with(embedding_check(&embedding), "only 12 rows");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(words_split_as_in_bert),
        cmocka_unit_test(vocabulary_files_keep_their_line_numbers),
        cmocka_unit_test(text_is_embedded_and_normalized),
        cmocka_unit_test(an_embedding_is_stored_without_loss),
        cmocka_unit_test(the_second_text_of_a_pair_takes_the_second_type),
        cmocka_unit_test(ids_are_taken_in_the_forms_that_people_print),
        cmocka_unit_test(unsuitable_ids_are_explained),
        cmocka_unit_test(inputs_may_come_from_memory),
        cmocka_unit_test(long_text_is_refused_or_keeps_its_separator),
        cmocka_unit_test(samples_may_be_a_folder_of_npy_files),
        cmocka_unit_test(unsuitable_inputs_are_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

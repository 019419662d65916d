/* The tokenizer against Hugging Face's own output for bert-base-uncased. */
#include <jansson.h>

#include "base/tokenizer.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static const Tokenizer *load_tokenizer(void) {
    const Tokenizer *tokenizer = NULL;
    TokenizerOptions uncased = {.lowercase = true, .strip_accents = true};
    assert_ok(tokenizer_load(scratch_arena(), data_path("models/minilm-sst2/vocab.txt"), uncased,
                             &tokenizer));
    assert_int_equal(tokenizer_size(tokenizer), 30522);
    return tokenizer;
}

static json_t *load_vectors(const char *name, size_t count) {
    const char *path = data_path(scratch_format("data/tokenizer/%s", name));
    json_t *vectors = json_load_file(path, JSON_ALLOW_NUL, NULL);
    assert_int_equal(json_array_size(vectors), count);
    return vectors;
}

/* `expected` leaves out `margin` special tokens at each end. */
static void assert_ids(const Tokenizer *tokenizer, const json_t *string, const json_t *expected,
                       uint32_t margin) {
    const char *text = json_string_value(string);
    int32_t *ids = NULL;
    uint32_t count = 0;
    assert_ok(tokenizer_encode(tokenizer, scratch_arena(), text, json_string_length(string), &ids,
                               &count));
    bool same = count == json_array_size(expected) + 2 * margin;
    for (size_t i = 0; same && i < json_array_size(expected); i++)
        same = ids[margin + i] == json_integer_value(json_array_get(expected, i));
    if (!same)
        fail_msg("wrong ids for: %s", text);
}

TEST(matches_every_question) {
    const Tokenizer *tokenizer = load_tokenizer();
    json_t *questions = load_vectors("question_tokens.json", 10570);
    json_t *ids = load_vectors("tokenized_questions.json", 10570);
    for (size_t i = 0; i < json_array_size(questions); i++)
        assert_ids(tokenizer, json_object_get(json_array_get(questions, i), "original"),
                   json_array_get(ids, i), 1);
    json_decref(questions);
    json_decref(ids);
}

TEST(matches_every_edge_case) {
    const Tokenizer *tokenizer = load_tokenizer();
    json_t *cases = load_vectors("edge_cases.json", 30);
    for (size_t i = 0; i < json_array_size(cases); i++) {
        const json_t *one = json_array_get(cases, i);
        assert_ids(tokenizer, json_object_get(one, "text"), json_object_get(one, "ids"), 0);
    }
    json_decref(cases);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(matches_every_question),
        cmocka_unit_test(matches_every_edge_case),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

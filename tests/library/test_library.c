/* libaegis through its shared library and its header alone, on the first release's files. */
#include <math.h>
#include <string.h>

#include "runtime/library/aegis.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#define FIRST(name) "tests/runtime/data/version1." name
#define OPTIONS(...) ((const char *[]){__VA_ARGS__, NULL})
#define succeeds(call) assert_string_equal(outcome(call), "")
#define fails_with(call, part) assert_contains(outcome(call), part)

static const double VALUES[] = {0.1, -0.9, 0.5, 1, -0.3, 0.7, -1, 0.2, 0.8, 0.4, -0.6, 0};
static const double *const INPUTS[] = {VALUES, VALUES + 8, VALUES + 3};
static const size_t TOKENS[] = {2, 1, 2};

static AegisPlan *plan;
static AegisServer *server;
static AegisClient *client;

static const char *outcome(AegisError *error) {
    const char *message = scratch_format("%s", error ? aegis_error_message(error) : "");
    aegis_error_free(error);
    return message;
}

static int open_handles(void **state) {
    (void)state;
    succeeds(aegis_plan_open(FIRST("plan"), &plan));
    succeeds(aegis_server_open(plan, FIRST("keys"), OPTIONS("--threads", "1"), &server));
    succeeds(aegis_client_open(FIRST("client"), NULL, &client));
    return 0;
}

static int close_handles(void **state) {
    (void)state;
    aegis_server_close(server);
    aegis_plan_close(plan);
    aegis_client_close(client);
    return 0;
}

static void assert_first_request_is_answered(const char *const *options) {
    const char *path = scratch_path("response");
    succeeds(aegis_server_run(server, FIRST("request"), path, options));
    size_t size, expected_size;
    const char *bytes = scratch_read(path, &size);
    const char *expected = scratch_read(FIRST("response"), &expected_size);
    assert_int_equal(size, expected_size);
    assert_memory_equal(bytes, expected, size);
}

/* tests/runtime/test_stored_files.c describes the plan's function. */
static void assert_decrypts(const char *response) {
    static const double SLOPES[] = {0.1875, 1.5, 1};
    AegisAnswers *answers;
    succeeds(aegis_client_decrypt(client, response, NULL, &answers));
    assert_int_equal(aegis_answers_count(answers), 3);
    for (size_t i = 0; i < 3; i++) {
        size_t rows, width;
        const double *output = aegis_answers_output(answers, i, &rows, &width);
        assert_int_equal(rows, TOKENS[i]);
        assert_int_equal(width, 3);
        for (size_t at = 0; at < rows * width; at++) {
            double x = INPUTS[i][at / 3 * 4 + at % 3 + 1];
            assert_close(output[at], x * x + x * SLOPES[at % 3] + 0.25, 2e-4);
        }
        assert_null(aegis_answers_label(answers, i));
    }
    assert_null(aegis_answers_output(answers, 3, NULL, NULL));
    aegis_answers_free(answers);
}

TEST(a_server_answers_request_after_request_whatever_fails_between) {
    const char *path = scratch_path("unwritten");
    size_t size;
    char *damaged = scratch_read(FIRST("request"), &size);
    damaged[size / 2] ^= 1;
    assert_first_request_is_answered(NULL);
    fails_with(aegis_server_run(server, scratch_bytes("bad", damaged, size), path, NULL),
               "damaged");
    fails_with(aegis_server_run(server, FIRST("response"), path, NULL), "not a request");
    fails_with(aegis_server_run(server, path, path, NULL), "would destroy");
    assert_first_request_is_answered(OPTIONS("--checkpoint", scratch_path("saved")));
    assert_first_request_is_answered(NULL);
}

/* Stored files of pool_last(attention(rotary(x, 1), x, x, 1, scores = [-1, 1], causal = true)), for
 * a batch of the one-token inputs (0.5, -0.25) and (0.9, 0.82), whose score is 1.05. */
TEST(an_overflow_fails_unless_it_is_allowed) {
    const char *response = "tests/runtime/data/alarm1.response";
    AegisClient *decoder;
    AegisAnswers *answers;
    succeeds(aegis_client_open("tests/runtime/data/alarm1.client", NULL, &decoder));
    succeeds(aegis_client_load_secret(decoder, "tests/runtime/data/alarm1.secret"));
    fails_with(aegis_client_decrypt(decoder, response, NULL, &answers), "affected: input 2\n");
    assert_null(answers);
    succeeds(aegis_client_decrypt(decoder, response, OPTIONS("--allow-overflow"), &answers));
    assert_false(aegis_answers_overflowed(answers, 0));
    assert_all_close(aegis_answers_output(answers, 0, NULL, NULL), ((double[]){0.5, -0.25}), 2,
                     2e-3);
    assert_true(aegis_answers_overflowed(answers, 1));
    assert_true(isnan(*aegis_answers_output(answers, 1, NULL, NULL)));
    aegis_answers_free(answers);
    aegis_client_close(decoder);
}

TEST(new_keys_serve_only_their_own_requests) {
    const char *request = scratch_path("request"), *response = scratch_path("response");
    succeeds(aegis_client_keygen(client, scratch_path("keys"), NULL));
    fails_with(aegis_client_keygen(client, scratch_path("keys"), NULL), "--force");
    succeeds(aegis_client_encrypt_embedded(client, INPUTS, TOKENS, 4, 3, request, NULL));
    fails_with(aegis_server_run(server, request, response, NULL), "other keys");
    AegisServer *own;
    succeeds(aegis_server_open(plan, scratch_path("keys/eval.keys"), NULL, &own));
    succeeds(aegis_server_run(own, request, response, NULL));
    aegis_server_close(own);
    assert_decrypts(response);
    succeeds(aegis_client_load_secret(client, FIRST("secret")));
    fails_with(aegis_client_load_secret(client, FIRST("keys")), "not a secret key");
    assert_decrypts(FIRST("response"));
}

TEST(inputs_are_checked) {
    const char *path = scratch_path("request");
    const double *not_a_number = (double[]){0, NAN, 0, 0};
    fails_with(aegis_client_encrypt_embedded(client, INPUTS, TOKENS, 4, 1, path, NULL),
               "no secret");
    succeeds(aegis_client_load_secret(client, FIRST("secret")));
    fails_with(aegis_client_encrypt_embedded(client, INPUTS, TOKENS, 3, 1, path, NULL), "width 3");
    fails_with(aegis_client_encrypt_embedded(client, INPUTS, TOKENS, 4, 0, path, NULL),
               "one input");
    fails_with(aegis_client_encrypt_embedded(client, INPUTS, &(size_t){0}, 4, 1, path, NULL),
               "no tokens");
    fails_with(aegis_client_encrypt_embedded(client, &not_a_number, &(size_t){1}, 4, 1, path, NULL),
               "nan");
    fails_with(aegis_client_encrypt_embedded(client, INPUTS, &(size_t){3}, 4, 1, path, NULL),
               "3 tokens");
    succeeds(aegis_client_encrypt_embedded(client, INPUTS, &(size_t){3}, 4, 1, path,
                                           OPTIONS("--truncate")));
    fails_with(aegis_client_encrypt_texts(client, OPTIONS("text"), 1, path, NULL), "no embedding");
    succeeds(
        aegis_client_encrypt(client, path, OPTIONS("--input", scratch_npy("x.npy", VALUES, 2, 4))));
    fails_with(aegis_client_encrypt(client, path, NULL), "missing an input");
}

TEST(mistakes_give_errors_and_no_handles) {
    AegisPlan *no_plan = plan;
    AegisServer *no_server = server;
    fails_with(aegis_plan_open(FIRST("client"), &no_plan), "not a plan");
    assert_null(no_plan);
    fails_with(aegis_server_open(no_plan, FIRST("keys"), NULL, &no_server), "'plan' is NULL");
    assert_null(no_server);
    fails_with(aegis_server_open(plan, FIRST("request"), NULL, &no_server),
               "not an evaluation key");
    fails_with(aegis_server_open(plan, FIRST("keys"), OPTIONS("--thread", "1"), &no_server),
               "did you mean '--threads'");
    fails_with(aegis_server_open(plan, FIRST("keys"), OPTIONS("--help"), &no_server), "--help");
    aegis_server_close(no_server);
    assert_false(aegis_plan_is_secure(plan) || aegis_client_is_secure(client));
    assert_non_null(strchr(aegis_version(), '.'));
}

#define WITH_HANDLES(test) cmocka_unit_test_setup_teardown(test, open_handles, close_handles)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_HANDLES(a_server_answers_request_after_request_whatever_fails_between),
        cmocka_unit_test(an_overflow_fails_unless_it_is_allowed),
        WITH_HANDLES(new_keys_serve_only_their_own_requests),
        WITH_HANDLES(inputs_are_checked),
        WITH_HANDLES(mistakes_give_errors_and_no_handles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

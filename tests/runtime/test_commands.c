/* aegis-client and aegis-run as a user runs them, on a plan that rotates each slot by 3. */
#include <jansson.h>
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/integers.h"
#include "plans/plan_file.h"
#include "runtime/ciphertext_file.h"
#include "runtime/client/keygen.h"
#include "runtime/client/lengths.h"
#include "tests/runtime/toy_plan.h"
#include "tests/support/check.h"
#include "tests/support/process.h"
#include "tests/support/scratch.h"

#define CLIENT(...) RUN_PROCESS(program_path("aegis-client"), __VA_ARGS__)
#define SERVER(...) RUN_PROCESS(program_path("aegis-run"), __VA_ARGS__)
#define AT scratch_path

enum {
    TOKENS = 5
};

static Plan *write_model(const char *name, uint32_t step, bool shape_only) {
    Plan *plan = toy_plan(1, 1);
    plan->shape_only = shape_only;
    Code *code = &plan->devices[0].compute;
    EMIT(code, .opcode = OP_LOAD, .dst = cell(0, 2));
    toy_switch(code, cell(1, 2), cell(0, 2), toy_key(plan, KEY_ROTATE, step), (Ref){0}, cell(2, 2));
    EMIT(code, .opcode = OP_STORE, .src = cell(1, 2));
    ClientFile client = toy_finish(plan);
    assert_ok(plan_write(plan, AT(scratch_format("%s.plan", name))));
    assert_ok(client_file_write(&client, AT(scratch_format("%s.client", name))));
    return plan;
}

static ProcessResult succeeded(ProcessResult result) {
    if (result.status != 0)
        fail_msg("exit status %d: %s", result.status, result.err);
    assert_contains(result.err, "insecure parameters");
    return result;
}

static void assert_refused(ProcessResult result, int status, const char *part) {
    assert_contains(result.err, part);
    assert_int_equal(result.status, status);
    assert_string_equal(result.out, "");
    assert_false(file_exists(AT("refused.ct")));
}

static ProcessResult encrypt_to(const char *secret, const char *input, const char *request) {
    return CLIENT("encrypt", AT("a.client"), "--secret", AT(secret), "--input", AT(input), "-o",
                  AT(request));
}

static ProcessResult serve(const char *keys, const char *request, const char *response) {
    return SERVER(AT("a.plan"), "--keys", AT(keys), "--in", AT(request), "--out", AT(response));
}

static ProcessResult decrypt(const char *secret, const char *response) {
    return CLIENT("decrypt", AT("a.client"), "--secret", AT(secret), AT(response), "--json");
}

/* Key sets a and a2 are for model a, and b for model b. */
static int set_up(void **state) {
    *state = write_model("a", 3, false);
    write_model("b", 4, false);
    scratch_npy("x.npy", toy_text(TOKENS, 1).values, TOKENS, TOY_WIDTH);
    succeeded(CLIENT("keygen", AT("a.client"), "-o", AT("a")));
    succeeded(CLIENT("keygen", AT("a.client"), "-o", AT("a2")));
    succeeded(CLIENT("keygen", AT("b.client"), "-o", AT("b")));
    succeeded(encrypt_to("a/secret.key", "x.npy", "request.ct"));
    succeeded(serve("a/eval.keys", "request.ct", "response.ct"));
    return 0;
}

/* The padding after the text repeats its first token. */
static void assert_answer(const char *line) {
    json_t *root = json_loads(line, 0, NULL);
    json_t *rows = json_object_get(root, "output");
    assert_int_equal(json_array_size(rows), TOKENS);
    const double *values = toy_text(TOKENS, 1).values;
    size_t count = (size_t)TOKENS * TOY_WIDTH;
    for (size_t j = 0; j < count; j++) {
        json_t *value = json_array_get(json_array_get(rows, j / TOY_WIDTH), j % TOY_WIDTH);
        assert_true(json_is_number(value));
        assert_close(json_number_value(value), values[(j + 3) % count], 2e-6);
    }
    json_decref(root);
}

static size_t file_size(const char *name) {
    size_t size;
    scratch_read(AT(name), &size);
    return size;
}

static void assert_same_bytes(const char *first, const char *second) {
    assert_int_equal(file_size(first), file_size(second));
    assert_memory_equal(scratch_read(AT(first), NULL), scratch_read(AT(second), NULL),
                        file_size(first));
}

TEST(four_processes_give_the_answer) {
    assert_answer(succeeded(decrypt("a/secret.key", "response.ct")).out);
    succeeded(serve("a/eval.keys", "request.ct", "again.ct"));
    assert_same_bytes("response.ct", "again.ct");
}

TEST(one_process_gives_the_answer_and_its_counts) {
    assert_answer(succeeded(SERVER(AT("a.plan"), "--input", AT("x.npy"), "--json", "--stats",
                                   AT("stats.json")))
                      .out);
    json_t *stats = json_load_file(AT("stats.json"), 0, NULL);
    double seconds[4];
    json_int_t bytes[2];
    const char *names[2];
    assert_int_equal(json_unpack(stats, "{s:f, s:f, s:[f], s:[f], s:[I], s:{s:I}, s:s, s:s}",
                                 "seconds", &seconds[0], "setup_seconds", &seconds[1],
                                 "wait_seconds", &seconds[2], "busy_seconds", &seconds[3],
                                 "peak_bytes", &bytes[0], "comm_bytes", "total", &bytes[1],
                                 "backend", &names[0], "kernels", &names[1]),
                     0);
    assert_int_equal(bytes[0], 8 * (2 * TOY_CELL_WORDS + 3 * 6 * 2 * 1024));
    assert_int_equal(bytes[1], 0);
    assert_string_equal(names[0], "cpu");
    json_decref(stats);
}

/* Two texts a batch; the plan returns its input, and every feature of word i is i / 8. */
static void write_echo_model(void) {
    static const char *const WORDS[] = {"[UNK]", "[CLS]", "[SEP]", "one", "two"};
    static float table[COUNT_OF(WORDS)][TOY_WIDTH];
    for (size_t word = 0; word < COUNT_OF(WORDS); word++)
        for (size_t feature = 0; feature < TOY_WIDTH; feature++)
            table[word][feature] = (float)word / 8;
    Embedding embedding = {.width = TOY_WIDTH, .words = COUNT_OF(WORDS), .word = table[0]};
    assert_ok(tokenizer_create(scratch_arena(), WORDS, COUNT_OF(WORDS), (TokenizerOptions){0},
                               &embedding.tokenizer));

    Plan *plan = toy_plan(1, 1);
    plan->packing.layout = (TokenLayout){4, 4, 1, 2, TOY_WIDTH};
    EMIT(&plan->devices[0].compute, .opcode = OP_LOAD, .dst = cell(0, 2));
    EMIT(&plan->devices[0].compute, .opcode = OP_STORE, .src = cell(0, 2));
    ClientFile client = toy_finish(plan);
    client.embedding = &embedding;
    assert_ok(client_file_seal(&client));
    memcpy(plan->client_id, client.id, PLAN_ID_BYTES);
    assert_ok(plan_write(plan, AT("echo.plan")));
    assert_ok(client_file_write(&client, AT("echo.client")));
}

/* Turns the echo model's answers back into token ids, a line for each. */
static const char *echoed_ids(const char *lines) {
    const char *ids = "";
    for (; *lines; lines = strchr(lines, '\n') + 1) {
        json_t *root = json_loads(lines, JSON_DISABLE_EOF_CHECK, NULL);
        json_t *rows = json_object_get(root, "output");
        for (size_t i = 0; i < json_array_size(rows); i++)
            ids = scratch_format("%s%g", ids,
                                 8 * json_number_value(json_array_get(json_array_get(rows, i), 0)));
        ids = scratch_format("%s\n", ids);
        json_decref(root);
    }
    return ids;
}

TEST(a_request_holds_any_number_of_batches) {
    write_echo_model();
    const char *texts = scratch_text("texts.txt", "one\ntwo one\ntwo\none one\ntwo two\n");
    const char *expected = "132\n1432\n142\n1332\n1442\n";
    succeeded(CLIENT("keygen", AT("echo.client"), "-o", AT("echo")));
    succeeded(CLIENT("encrypt", AT("echo.client"), "--secret", AT("echo/secret.key"), "--texts",
                     texts, "-o", AT("many.ct")));
    ProcessResult result = succeeded(SERVER(AT("echo.plan"), "--keys", AT("echo/eval.keys"), "--in",
                                            AT("many.ct"), "--out", AT("echoed.ct")));
    assert_contains(result.err, "batch 3/3");
    result = succeeded(CLIENT("decrypt", AT("echo.client"), "--secret", AT("echo/secret.key"),
                              AT("echoed.ct"), "--json"));
    assert_string_equal(echoed_ids(result.out), expected);
    result = succeeded(SERVER(AT("echo.plan"), "--texts", texts, "--json"));
    assert_string_equal(echoed_ids(result.out), expected);
}

/* A 49-bit prime takes 7 bytes a word and a 40-bit one 5. Only half of each pair is stored. */
TEST(files_are_small_and_hide_the_length) {
    const size_t request = (size_t)(7 + 3 * 5) * 1024;
    const size_t key = (size_t)2 * (3 * 7 + 3 * 5) * 1024;
    assert_in_range(file_size("request.ct"), request, request + 300);
    assert_in_range(file_size("a/eval.keys"), key, key + 300);
    scratch_npy("short.npy", toy_text(1, 2).values, 1, TOY_WIDTH);
    succeeded(encrypt_to("a/secret.key", "short.npy", "short.ct"));
    assert_int_equal(file_size("short.ct"), file_size("request.ct"));
}

TEST(the_secret_is_private_and_kept) {
    succeeded(CLIENT("keygen", AT("a.client"), "-o", AT("kept")));
    struct stat secret;
    assert_int_equal(stat(AT("kept/secret.key"), &secret), 0);
    assert_int_equal(secret.st_mode & 0777, 0600);
    size_t size;
    const char *before = scratch_read(AT("kept/secret.key"), &size);
    assert_refused(CLIENT("keygen", AT("a.client"), "-o", AT("kept")), 1, "--force");
    assert_refused(encrypt_to("kept/secret.key", "x.npy", "kept/secret.key"), 1, "would destroy");
    assert_refused(encrypt_to("a/secret.key", "x.npy", "kept/secret.key"), 1, "is a secret key");
    assert_refused(serve("a/eval.keys", "request.ct", "kept/secret.key"), 1, "is a secret key");
    assert_memory_equal(scratch_read(AT("kept/secret.key"), NULL), before, size);
    succeeded(CLIENT("keygen", AT("a.client"), "-o", AT("kept"), "--force"));
    assert_memory_not_equal(scratch_read(AT("kept/secret.key"), NULL), before, size);
}

TEST(files_that_do_not_belong_together_are_refused) {
    assert_refused(encrypt_to("b/secret.key", "x.npy", "refused.ct"), 1, "another model");
    assert_refused(serve("b/eval.keys", "request.ct", "refused.ct"), 1, "another model");
    assert_refused(SERVER(AT("b.plan"), "--keys", AT("b/eval.keys"), "--in", AT("request.ct"),
                          "--out", AT("refused.ct")),
                   1, "request.ct: made for another model");
    assert_refused(serve("a2/eval.keys", "request.ct", "refused.ct"), 1, "other keys");
    assert_refused(decrypt("a2/secret.key", "response.ct"), 1, "other keys");
    assert_refused(serve("a/eval.keys", "response.ct", "refused.ct"), 1,
                   "a response, not a request");
    assert_refused(decrypt("a/secret.key", "request.ct"), 1, "a request, not a response");
    assert_refused(serve("a/secret.key", "request.ct", "refused.ct"), 1, "secret key");

    write_model("mixed", 3, false);
    size_t size;
    const char *other = scratch_read(AT("b.client"), &size);
    scratch_bytes("mixed.client", other, size);
    assert_refused(SERVER(AT("mixed.plan"), "--input", AT("x.npy")), 1, "was not compiled with");
    assert_int_equal(remove(AT("mixed.client")), 0);
    assert_refused(SERVER(AT("mixed.plan"), "--input", AT("x.npy")), 1, "mixed.client is missing");
}

TEST(damaged_files_are_refused) {
    size_t size;
    char *bytes = scratch_read(AT("request.ct"), &size);
    scratch_bytes("cut.ct", bytes, size - 1);
    assert_refused(serve("a/eval.keys", "cut.ct", "refused.ct"), 1, "truncated");
    bytes = scratch_read(AT("a/eval.keys"), &size);
    bytes[size / 2] ^= 1;
    scratch_bytes("flipped.keys", bytes, size);
    assert_refused(serve("flipped.keys", "request.ct", "refused.ct"), 1, "damaged");
}

static void write_batch(const char *name, Role role, const Host *host, const Secret *secret,
                        Ciphertexts *batch) {
    Writer *writer;
    assert_ok(
        ciphertext_file_create(AT(name), role, &(CiphertextHeader){secret->identity, 1}, &writer));
    ciphertext_file_write(writer, host, batch);
    assert_ok(writer_close(writer, STATUS_OK));
}

/* These files have sound checksums and ids. */
static void wrong_content_is_refused(void **state) {
    const Plan *plan = *state;
    Ring ring = plan->ring;
    Host host;
    Secret secret;
    assert_ok(host_create(&ring, 1, &host));
    assert_ok(secret_read(AT("a/secret.key"), &ring, plan->client_id, &secret));

    ring.keys = &(KeySpec){KEY_ROTATE, TOY_SLOTS - 3, 0, BASIS_FRESH};
    for (ring.key_count = 0; ring.key_count <= 1; ring.key_count++) {
        assert_ok(keygen_to_file(&host, &secret, AT("lacking.keys")));
        assert_refused(serve("lacking.keys", "request.ct", "refused.ct"), 1,
                       "lacks a key that the plan needs (rotation by 3");
    }

    Ciphertexts batch;
    assert_ok(ciphertexts_create(scratch_arena(), &ring, &plan->packing, ROLE_REQUEST, &batch));
    pairs_limb(&ring, batch.items, 3, 0)[1023] = ring.primes[3];
    write_batch("unreduced.ct", ROLE_REQUEST, &host, &secret, &batch);
    assert_refused(serve("a/eval.keys", "unreduced.ct", "refused.ct"), 1, "not below its prime");

    assert_ok(ciphertexts_create(scratch_arena(), &ring, &plan->packing, ROLE_RESPONSE, &batch));
    lengths_seal(&secret, 1, &(uint32_t){TOKENS}, &batch);
    write_batch("moved.ct", ROLE_RESPONSE, &host, &secret, &batch);
    assert_refused(decrypt("a/secret.key", "moved.ct"), 1, "altered, moved");

    secret.coefficients[7] = -2;
    assert_ok(secret_write(&secret, &ring, AT("wide.key"), false));
    assert_refused(decrypt("wide.key", "response.ct"), 1, "not ternary");
    secret_destroy(&secret);
    host_destroy(&host);
}

TEST(an_input_out_of_range_is_refused) {
    double values[TOY_WIDTH] = {[9] = -7.25};
    scratch_npy("wild.npy", values, 1, TOY_WIDTH);
    assert_refused(encrypt_to("a/secret.key", "wild.npy", "refused.ct"), 1,
                   "wild.npy: token 0, feature 9 is -7.25, outside the range [-1, 1]");
}

TEST(a_bad_output_path_fails_before_the_run) {
    ProcessResult result =
        SERVER(AT("a.plan"), "--keys", AT("a/eval.keys"), "--in", AT("request.ct"), "--out",
               scratch_format("%s/response.ct", AT("no such folder")));
    assert_refused(result, 1, "no such folder");
    assert_null(strstr(result.err, "layer"));
    assert_refused(serve("a/eval.keys", "request.ct", "a/eval.keys"), 1, "would destroy");
}

TEST(a_shape_only_plan_is_only_inspected) {
    write_model("shape", 3, true);
    assert_contains(succeeded(SERVER(AT("shape.plan"), "--verify")).out, "verified");
    assert_contains(succeeded(SERVER(AT("shape.plan"), "--disassemble")).out, "rotation by 3");
    assert_refused(SERVER(AT("shape.plan"), "--input", AT("x.npy")), 1, "shape-only");
}

TEST(wrong_usage_is_told_apart) {
    assert_refused(SERVER(AT("a.plan")), 2, "exactly one of");
    assert_refused(SERVER(AT("a.plan"), "--verify", "--text", "a"), 2, "exactly one of");
    assert_refused(SERVER(AT("a.plan"), "--keys", AT("a/eval.keys")), 2, "all of --keys");
    assert_refused(SERVER(AT("a.plan"), "--input", AT("x.npy"), "--threads", "0"), 2, "--threads");
    assert_refused(CLIENT("decrypt", AT("a.client"), AT("response.ct")), 2, "--secret");
    assert_refused(
        SERVER(AT("a.plan"), "--input", AT("x.npy"), "--backend", "cuda", "--link-rate", "1"), 1,
        "--backend cuda: ");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(four_processes_give_the_answer),
        cmocka_unit_test(one_process_gives_the_answer_and_its_counts),
        cmocka_unit_test(a_request_holds_any_number_of_batches),
        cmocka_unit_test(files_are_small_and_hide_the_length),
        cmocka_unit_test(the_secret_is_private_and_kept),
        cmocka_unit_test(files_that_do_not_belong_together_are_refused),
        cmocka_unit_test(damaged_files_are_refused),
        cmocka_unit_test(wrong_content_is_refused),
        cmocka_unit_test(an_input_out_of_range_is_refused),
        cmocka_unit_test(a_bad_output_path_fails_before_the_run),
        cmocka_unit_test(a_shape_only_plan_is_only_inspected),
        cmocka_unit_test(wrong_usage_is_told_apart),
    };
    return cmocka_run_group_tests(tests, set_up, NULL);
}

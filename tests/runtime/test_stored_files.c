/* Files from the first release, which every later one must use: never write them again. The plan
 * has every opcode, table and kind of key, on two devices. Feature k of its answer is
 * x^2 + x (SLOPES[p] + DIAGONAL[p]) + 1/4, where x is the token's feature p = k + 1. */
#include <sodium.h>
#include <string.h>

#include "base/integers.h"
#include "plans/client_file.h"
#include "plans/plan_file.h"
#include "plans/statistics.h"
#include "runtime/ciphertext_file.h"
#include "runtime/client/keygen.h"
#include "runtime/trial.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#define FIRST(name) "tests/runtime/data/version1." name

enum {
    WIDTH = 4,
    BATCH = 2,
    BATCHES = 2
};

static const double SLOPES[WIDTH] = {0.5, -0.25, 0.75, 1};
static const double DIAGONAL[WIDTH] = {0.125, 0.4375, 0.75, 0};
static const double VALUES[] = {0.1, -0.9, 0.5, 1, -0.3, 0.7, -1, 0.2, 0.8, 0.4, -0.6, 0};
static const Sequence TEXTS[] = {
    {2, WIDTH, VALUES, NULL}, {1, WIDTH, VALUES + 8, NULL}, {2, WIDTH, VALUES + 3, NULL}};

static Plan plan;
static ClientFile file;
static Host host;
static Secret secret;
static Client client;

static int open_files(void **state) {
    (void)state;
    assert_ok(plan_read(scratch_arena(), FIRST("plan"), &plan));
    assert_ok(client_file_read(scratch_arena(), FIRST("client"), &file));
    assert_ok(host_create(&file.ring, 1, &host));
    assert_ok(secret_read(FIRST("secret"), &file.ring, file.id, &secret));
    assert_ok(client_create(scratch_arena(), &host, &file.packing, &secret, &client));
    return 0;
}

static int close_files(void **state) {
    (void)state;
    secret_destroy(&secret);
    host_destroy(&host);
    return 0;
}

static Ciphertexts new_batch(Role role) {
    Ciphertexts batch;
    assert_ok(ciphertexts_create(scratch_arena(), &file.ring, &file.packing, role, &batch));
    return batch;
}

static const char *encrypt_texts(void) {
    const char *path = scratch_path("request");
    Ciphertexts batch = new_batch(ROLE_REQUEST);
    Writer *writer;
    assert_ok(ciphertext_file_create(path, ROLE_REQUEST,
                                     &(CiphertextHeader){secret.identity, BATCHES}, &writer));
    for (size_t i = 0; i < BATCHES; i++) {
        uint32_t count = min_u32(BATCH, COUNT_OF(TEXTS) - i * BATCH);
        assert_ok(client_encrypt(&client, i, TEXTS + i * BATCH, count, &batch));
        ciphertext_file_write(writer, &host, &batch);
    }
    assert_ok(writer_close(writer, STATUS_OK));
    return path;
}

static const char *serve(const char *keys, const char *request) {
    const char *path = scratch_path("response");
    CiphertextHeader header;
    Reader *reader;
    Writer *writer;
    Server *server;
    assert_ok(ciphertext_file_open(request, ROLE_REQUEST, plan.client_id, &header, &reader));
    assert_ok(server_create(&plan, &(RunOptions){.poison = true}, header.batch_count, &server));
    assert_ok(eval_keys_file_read(keys, &host, &header.identity, request, server_keys(server)));
    assert_ok(ciphertext_file_create(path, ROLE_RESPONSE, &header, &writer));
    for (uint64_t i = 0; i < header.batch_count; i++) {
        assert_ok(ciphertext_file_read(reader, &host, server_request(server)));
        assert_ok(server_run(server));
        ciphertext_file_write(writer, &host, server_response(server));
    }
    assert_ok(writer_close(writer, ciphertext_file_close(reader, STATUS_OK)));
    server_destroy(server);
    return path;
}

static void assert_answers(const Answer *answer, const Sequence *text) {
    assert_int_equal(answer->rows, text->tokens);
    assert_int_equal(answer->width, WIDTH - 1);
    for (size_t token = 0; token < text->tokens; token++)
        for (size_t p = 1; p < WIDTH; p++) {
            double x = text->values[token * WIDTH + p];
            assert_close(answer->values[token * answer->width + p - 1],
                         x * x + x * (SLOPES[p] + DIAGONAL[p]) + 0.25, 2e-4);
        }
}

static void assert_decrypts(const char *response) {
    Ciphertexts batch = new_batch(ROLE_RESPONSE);
    CiphertextHeader header;
    Reader *reader;
    assert_ok(ciphertext_file_open(response, ROLE_RESPONSE, file.id, &header, &reader));
    assert_ok(identity_check_keys(&header.identity, &secret.identity, "the secret"));
    assert_int_equal(header.batch_count, BATCHES);
    Answer answers[BATCHES * BATCH];
    uint32_t total = 0;
    for (uint32_t i = 0, count; i < BATCHES; i++, total += count) {
        assert_ok(ciphertext_file_read(reader, &host, &batch));
        assert_ok(client_decrypt(&client, i, &batch, scratch_arena(), answers + total, &count));
    }
    assert_ok(ciphertext_file_close(reader, STATUS_OK));
    assert_int_equal(total, COUNT_OF(TEXTS));
    for (uint32_t i = 0; i < total; i++)
        assert_answers(&answers[i], &TEXTS[i]);
}

TEST(the_first_response_decrypts) {
    assert_decrypts(FIRST("response"));
}

TEST(the_first_request_gets_the_same_bytes) {
    size_t size, first_size;
    const char *bytes = scratch_read(serve(FIRST("keys"), FIRST("request")), &size);
    const char *first_bytes = scratch_read(FIRST("response"), &first_size);
    assert_int_equal(size, first_size);
    assert_memory_equal(bytes, first_bytes, size);
}

TEST(a_new_request_works_with_the_first_keys) {
    assert_decrypts(serve(FIRST("keys"), encrypt_texts()));
}

TEST(new_keys_work_with_the_first_request) {
    assert_ok(keygen_to_file(&host, &secret, scratch_path("keys")));
    assert_decrypts(serve(scratch_path("keys"), FIRST("request")));
}

/* With its ciphertext, an exact decryption gives the secret away. */
TEST(no_unrounded_decryption_stays_in_memory) {
    assert_decrypts(FIRST("response"));
    size_t count = 2 * (size_t)layout_period(&file.packing.layout);
    assert_true(sodium_is_zero((const uint8_t *)client.scratch, count * sizeof(double)));
}

static const char *write_content(Format format, uint32_t version, const uint8_t *content,
                                 size_t size) {
    const char *path = scratch_path("changed");
    Writer *writer;
    (void)remove(path); /* some file systems wait for the disk when a file is replaced */
    assert_ok(writer_open(path, format, version, OUTPUT_DEFAULT, &writer));
    write_bytes(writer, content, size);
    assert_ok(writer_close(writer, STATUS_OK));
    return path;
}

static Status open_request(const char *path) {
    CiphertextHeader header;
    Reader *reader;
    return ciphertext_file_open(path, ROLE_REQUEST, file.id, &header, &reader);
}

TEST(files_of_a_later_release_ask_for_an_upgrade) {
    const uint8_t content[64] = {2};
    assert_fails_with(open_request(write_content(FORMAT_CIPHERTEXTS, 1, content, sizeof content)),
                      "newer release");
    assert_fails_with(open_request(write_content(FORMAT_CIPHERTEXTS, 2, content, 1)), "upgrade");
    assert_fails_with(eval_keys_file_read(write_content(FORMAT_EVAL_KEYS, 2, content, 1), &host,
                                          &secret.identity, "", NULL),
                      "upgrade");
    Secret later;
    assert_fails_with(
        secret_read(write_content(FORMAT_SECRET_KEY, 2, content, 1), &file.ring, file.id, &later),
        "upgrade");
    secret_destroy(&later);
}

/* Returns whether the plan verified, was small enough to try, and ran to its end. */
static bool runs(const char *path) {
    Arena arena = {0};
    Plan changed;
    PlanStatistics needs;
    Answer answer;
    Status status = plan_read(&arena, path, &changed);
    if (!status)
        status = plan_statistics(&arena, &changed, &needs);
    bool small = !status && needs.arena_bytes + needs.resident_bytes < 1 << 22;
    if (small)
        status = trial_run(&arena, &changed, &(RunOptions){.threads = 1, .poison = true}, TEXTS, 1,
                           &answer, NULL);
    bool ran = small && !status;
    status_free(status);
    arena_release(&arena);
    return ran;
}

TEST(a_wrong_plan_that_verifies_runs_without_harm) {
    Reader *reader;
    assert_ok(reader_open(FIRST("plan"), FORMAT_PLAN, 1, &reader));
    size_t size = reader_left(reader), ran = 0;
    uint8_t *content = read_array(reader, scratch_arena(), size, 1);
    assert_ok(reader_close(reader, STATUS_OK));
    for (size_t i = 0; i < size; i++) {
        content[i]++;
        ran += runs(write_content(FORMAT_PLAN, 1, content, size));
        content[i]--;
    }
    assert_true(ran > size / 4);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_response_decrypts),
        cmocka_unit_test(the_first_request_gets_the_same_bytes),
        cmocka_unit_test(a_new_request_works_with_the_first_keys),
        cmocka_unit_test(new_keys_work_with_the_first_request),
        cmocka_unit_test(no_unrounded_decryption_stays_in_memory),
        cmocka_unit_test(files_of_a_later_release_ask_for_an_upgrade),
        cmocka_unit_test(a_wrong_plan_that_verifies_runs_without_harm),
    };
    return cmocka_run_group_tests(tests, open_files, close_files);
}

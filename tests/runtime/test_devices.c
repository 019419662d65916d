/* One computation, spread over one to four devices. */
#include <stdlib.h>
#include <string.h>

#include "runtime/client/keygen.h"
#include "tests/runtime/toy_plan.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

enum {
    TILES = 5,
    CIPHERTEXT_WORDS = 4 * 2 * 1024
};

static void add_event(DeviceProgram *device, Code *recorder, Code *waiter) {
    EMIT(recorder, .opcode = OP_RECORD, .index = device->event_count);
    EMIT(waiter, .opcode = OP_WAIT, .index = device->event_count);
    device->event_count++;
}

static void transfer(Plan *plan, uint32_t from, uint32_t to, uint32_t cell_number) {
    if (from == to)
        return;
    DeviceProgram *sender = &plan->devices[from];
    DeviceProgram *receiver = &plan->devices[to];
    add_event(sender, &sender->compute, &sender->communication);
    EMIT(&sender->communication, .opcode = OP_SEND, .index = to, .src = cell(cell_number, 0),
         .words = CIPHERTEXT_WORDS);
    EMIT(&receiver->communication, .opcode = OP_RECEIVE, .index = from, .dst = cell(cell_number, 0),
         .words = CIPHERTEXT_WORDS);
    add_event(receiver, &receiver->communication, &receiver->compute);
}

/* Device 0 deals out the tiles, and stores them when they come back rotated by 1. With `spoiled`,
 * the last device fails before its first rotation. */
static Plan *dealing_plan(uint32_t device_count, bool spoiled) {
    Plan *plan = toy_plan(device_count, TILES);
    uint32_t key = toy_key(plan, KEY_ROTATE, 1);
    if (spoiled) {
        toy_table(plan, (Table){.kind = TABLE_VALUES,
                                .period = 1,
                                .blocks = 1,
                                .rows = 1,
                                .values = toy_values(1, 1)});
        toy_encoding(plan, (Encoding){.rows = 1, .shift_every = 1, .scale = TOY_SCALE});
        EMIT(&plan->devices[device_count - 1].compute, .opcode = OP_ENCODE, .line = 12,
             .dst = cell(12, 0));
    }
    for (uint32_t i = 0; i < TILES; i++) {
        EMIT(&plan->devices[0].compute, .opcode = OP_LOAD, .index = i, .dst = cell(i, 2));
        transfer(plan, 0, i % device_count, i);
    }
    for (uint32_t i = 0; i < TILES; i++) {
        toy_switch(&plan->devices[i % device_count].compute, cell(TILES + i, 2), cell(i, 2), key,
                   (Ref){0}, cell(2 * TILES, 2));
        transfer(plan, i % device_count, 0, TILES + i);
        EMIT(&plan->devices[0].compute, .opcode = OP_STORE, .index = i, .src = cell(TILES + i, 2));
    }
    toy_finish(plan);
    if (spoiled)
        plan->encodings[0].scale = 0x1p90; /* which the verifier would have refused */
    return plan;
}

static void check_same_response(Server *first, uint32_t device_count, uint32_t threads) {
    Server *server;
    RunOptions options = {.threads = threads, .poison = true};
    assert_ok(server_create(dealing_plan(device_count, false), &options, 2, &server));
    memcpy(server_keys(server)->memory, server_keys(first)->memory, server_keys(first)->bytes);
    size_t bytes = CIPHERTEXT_WORDS * sizeof(uint64_t);
    for (uint32_t i = 0; i < TILES; i++)
        memcpy(server_request(server)->items[i].words, server_request(first)->items[i].words,
               bytes);
    for (int run = 0; run < 2; run++) {
        assert_ok(server_run(server));
        for (uint32_t i = 0; i < TILES; i++) {
            uint64_t *words = server_response(server)->items[i].words;
            assert_memory_equal(words, server_response(first)->items[i].words, bytes);
            memset(words, 0, bytes);
        }
    }
    server_destroy(server);
}

TEST(the_response_is_the_same_on_any_devices_and_threads) {
    Trial trial;
    assert_ok(trial_create(dealing_plan(1, false), &(RunOptions){.threads = 1}, 1, &trial));
    Sequence text = toy_text(TILES * TOY_TILE_TOKENS, 1);
    Answer answer;
    assert_ok(trial_run_batch(&trial, &text, 1, scratch_arena(), &answer));
    for (size_t j = 0; j < (size_t)TILES * TOY_SLOTS; j++)
        assert_close(answer.values[j], text.values[j - j % TOY_SLOTS + (j + 1) % TOY_SLOTS], 2e-6);
    for (uint32_t device_count = 1; device_count <= 4; device_count++) {
        check_same_response(trial.server, device_count, 1);
        check_same_response(trial.server, device_count, 3);
    }
    trial_destroy(&trial);
}

TEST(a_run_counts_and_reports) {
    char *log;
    size_t log_size;
    FILE *stream = open_memstream(&log, &log_size);
    RunOptions options = {.progress = stream, .profile = stream};
    const Sequence texts[] = {toy_text(1, 1), toy_text(2, 2)};
    Answer answers[2];
    RunStats stats;
    assert_ok(
        trial_run(scratch_arena(), dealing_plan(2, false), &options, texts, 2, answers, &stats));
    assert_int_equal(fclose(stream), 0);
    assert_contains(log, "batch 1/2, layer 1/1 (everything) done after");
    assert_contains(log, " left\nbatch 2/2, layer 1/1");
    assert_contains(log, "(stream)");
    free(log);

    assert_int_equal(stats.device_count, 2);
    assert_string_equal(stats.backend, "cpu");
    const uint64_t extended = UINT64_C(6) * 2 * 1024;
    for (uint32_t i = 0; i < 2; i++) {
        /* Two tiles in each of two batches; the arena up to the scratch cell, and a key. */
        assert_int_equal(stats.devices[i].sent_bytes, UINT64_C(8) * 2 * 2 * CIPHERTEXT_WORDS);
        assert_int_equal(stats.devices[i].peak_bytes,
                         8 * (UINT64_C(2) * TILES * TOY_CELL_WORDS + extended + 2 * extended));
    }
}

TEST(a_failure_on_one_device_stops_the_others) {
    for (uint32_t device_count = 1; device_count <= 4; device_count++) {
        Sequence text = toy_text(1, 1);
        Answer answer;
        Status status = trial_run(scratch_arena(), dealing_plan(device_count, true),
                                  &(RunOptions){0}, &text, 1, &answer, NULL);
        assert_non_null(status);
        assert_contains(status_message(status),
                        scratch_format("toy.aegis:12: device %u", device_count - 1));
        assert_fails_with(status, "NaN or at least 2^62");
    }
}

TEST(a_rank_loads_only_the_keys_that_it_wants) {
    Plan *plan = toy_plan(1, 1);
    for (uint32_t step = 1; step <= 3; step++)
        toy_key(plan, KEY_ROTATE, step);
    Host host;
    Secret secret;
    const char *path = scratch_path("eval.keys");
    assert_ok(host_create(&plan->ring, 1, &host));
    assert_ok(secret_generate(&plan->ring, plan->client_id, &secret));
    assert_ok(keygen_to_file(&host, &secret, path));
    EvalKeys all, some;
    assert_ok(eval_keys_create(&plan->ring, NULL, &all));
    assert_ok(eval_keys_create(&plan->ring, (const bool[]){false, true, false}, &some));
    assert_ok(eval_keys_file_read(path, &host, &secret.identity, "request", &all));
    assert_ok(eval_keys_file_read(path, &host, &secret.identity, "request", &some));
    assert_int_equal(3 * some.bytes, all.bytes);
    assert_null(some.words[0]);
    assert_memory_equal(some.words[1], all.words[1], some.bytes);
    eval_keys_destroy(&all);
    eval_keys_destroy(&some);
    secret_destroy(&secret);
    host_destroy(&host);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_response_is_the_same_on_any_devices_and_threads),
        cmocka_unit_test(a_run_counts_and_reports),
        cmocka_unit_test(a_failure_on_one_device_stops_the_others),
        cmocka_unit_test(a_rank_loads_only_the_keys_that_it_wants),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

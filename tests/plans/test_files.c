#include "plans/plan_file.h"
#include "plans/statistics.h"
#include "tests/plans/sample.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

/* Written by the first release. Every later one must read them: never write them again. */
#define FIRST_PLAN "tests/plans/data/version1.plan"
#define FIRST_CLIENT "tests/plans/data/version1.client"

static void assert_same_file(const char *path, const char *other) {
    size_t size, other_size;
    const char *bytes = scratch_read(path, &size), *other_bytes = scratch_read(other, &other_size);
    assert_int_equal(size, other_size);
    assert_memory_equal(bytes, other_bytes, size);
}

static void assert_is_sample_plan(const char *path) {
    Plan sample = sample_plan(), plan;
    assert_ok(plan_read(scratch_arena(), path, &plan));
    assert_string_equal(plan_listing(&plan), plan_listing(&sample));
    assert_memory_equal(plan.client_id, sample.client_id, PLAN_ID_BYTES);
    assert_all_close(plan.tables[0].values, sample.tables[0].values, 8, 0);
    assert_int_equal(plan.tables[1].exponents[3], 1280);
    assert_close(plan.tables[2].diagonals.weights[7], 8, 0);
    assert_int_equal(plan.tables[2].diagonals.first_offset, -3);
    assert_int_equal(plan.tables[2].diagonals.stride, 1);
    assert_int_equal(plan.tables[2].diagonals.in_feature[4], 3);
    assert_close(plan.layers[1].work, 0.5, 0);
    assert_ok(plan_write(&sample, scratch_path("first.plan")));
    assert_ok(plan_write(&plan, scratch_path("again.plan")));
    assert_same_file(scratch_path("first.plan"), scratch_path("again.plan"));
}

static void assert_is_sample_client(const char *path) {
    ClientFile sample = sample_client(), client;
    assert_ok(client_file_read(scratch_arena(), path, &client));
    assert_memory_equal(client.id, sample.id, PLAN_ID_BYTES);
    assert_int_equal(client.ring.keys[1].step, 509);
    assert_close(client.packing.inputs[0].low, -4, 0);
    assert_close(client.packing.inputs[0].high, 5, 0);
    assert_int_equal(client.packing.inputs[1].span, 2);
    assert_int_equal(client.packing.output.features.feature[1], 1);
    assert_close(client.embedding->word[11], 0.1F, 0);
    assert_int_equal(tokenizer_size(client.embedding->tokenizer), 4);
    assert_string_equal(client.labels[1], "yes");
}

TEST(round_trips) {
    Plan plan = sample_plan();
    assert_ok(plan_write(&plan, scratch_path("a.plan")));
    assert_is_sample_plan(scratch_path("a.plan"));
    ClientFile client = sample_client();
    assert_ok(client_file_write(&client, scratch_path("a.client")));
    assert_is_sample_client(scratch_path("a.client"));
}

TEST(files_of_the_first_release_open) {
    assert_is_sample_plan(FIRST_PLAN);
    assert_is_sample_client(FIRST_CLIENT);
}

TEST(optional_parts_may_be_absent) {
    Plan plan = sample_plan();
    plan.shape_only = true;
    plan.tables[2].diagonals.weights = NULL;
    assert_ok(plan_write(&plan, scratch_path("shape.plan")));
    assert_ok(plan_read(scratch_arena(), scratch_path("shape.plan"), &plan));
    assert_true(plan.shape_only);
    assert_null(plan.tables[2].diagonals.weights);

    ClientFile client = {.ring = plan.ring, .packing = plan.packing};
    assert_ok(client_file_seal(&client));
    assert_ok(client_file_write(&client, scratch_path("bare.client")));
    assert_ok(client_file_read(scratch_arena(), scratch_path("bare.client"), &client));
    assert_null(client.embedding);
    assert_null(client.labels);
}

TEST(the_id_follows_the_content) {
    ClientFile sample = sample_client(), client = sample_client();
    client.ring.keys[1].step = 3;
    assert_ok(client_file_write(&client, scratch_path("stale.client")));
    assert_ok(client_file_seal(&client));
    assert_memory_not_equal(client.id, sample.id, PLAN_ID_BYTES);
    assert_fails_with(client_file_read(scratch_arena(), scratch_path("stale.client"), &client),
                      "does not match its id");
}

TEST(parts_of_a_client_must_agree) {
    ClientFile client = sample_client();
    client.label_count = 1;
    assert_fails_with(client_file_seal(&client), "1 labels for 2 outputs");
    client = sample_client();
    client.packing.inputs[0].features.width = 4;
    assert_fails_with(client_file_seal(&client), "the embedding has width 3");
}

/* Reads a file and uses what it accepts as the programs would. */
static Status try_file(Format format, const char *path) {
    Arena arena = {0};
    Plan plan;
    ClientFile client;
    Status status = format == FORMAT_PLAN ? plan_read(&arena, path, &plan)
                                          : client_file_read(&arena, path, &client);
    if (!status && format == FORMAT_PLAN) {
        PlanStatistics statistics;
        double real[N / 2], imaginary[N / 2];
        assert_contains(plan_listing(&plan), "device 0");
        assert_ok(plan_statistics(&arena, &plan, &statistics));
        for (const Table *table = plan.tables; table < plan.tables + plan.table_count; table++)
            table_row(table, plan.ring.log_n, table->blocks - 1, table->rows - 1, real, imaginary);
    }
    arena_release(&arena);
    return status;
}

/* Removes the file too: some file systems wait for the disk whenever one is overwritten. */
static Status try_temporary(Format format, const char *path) {
    Status status = try_file(format, path);
    assert_int_equal(remove(path), 0);
    return status;
}

static void refuse_damage(Format format, const char *path) {
    size_t size;
    char *bytes = scratch_read(path, &size);
    for (size_t i = 0; i < size; i++) {
        assert_fails_with(try_temporary(format, scratch_bytes("cut", bytes, i)), "cut");
        bytes[i] ^= 0x10;
        assert_fails_with(try_temporary(format, scratch_bytes("flipped", bytes, size)), "flipped");
        bytes[i] ^= 0x10;
    }
}

TEST(truncated_and_damaged_files_are_refused) {
    refuse_damage(FORMAT_PLAN, FIRST_PLAN);
    refuse_damage(FORMAT_CLIENT, FIRST_CLIENT);
    assert_fails_with(try_file(FORMAT_PLAN, FIRST_CLIENT), "not a");
    assert_fails_with(try_file(FORMAT_CLIENT, FIRST_PLAN), "not a");
}

/* Wraps content in a sound container, so that only the format's own checks stand in its way. */
static Status try_content(Format format, const uint8_t *content, size_t size) {
    Writer *writer;
    assert_ok(writer_open(scratch_path("forged"), format, 1, OUTPUT_DEFAULT, &writer));
    write_bytes(writer, content, size);
    assert_ok(writer_close(writer, STATUS_OK));
    return try_temporary(format, scratch_path("forged"));
}

static void survive_forgery(Format format, const char *path) {
    Reader *reader;
    assert_ok(reader_open(path, format, 1, &reader));
    size_t size = reader_left(reader);
    uint8_t *content = read_array(reader, scratch_arena(), size, 1);
    assert_ok(reader_close(reader, STATUS_OK));
    assert_ok(try_content(format, content, size));
    for (size_t i = 0; i < size; i++) {
        assert_fails_with(try_content(format, content, i), "forged");
        const uint8_t changes[] = {0, 0xff, content[i] + 1, content[i]};
        for (size_t c = 0; c < sizeof changes - 1; c++) {
            content[i] = changes[c];
            status_free(try_content(format, content, size));
        }
        content[i] = changes[sizeof changes - 1];
    }
}

TEST(wrong_content_with_right_checksums_does_no_harm) {
    survive_forgery(FORMAT_PLAN, FIRST_PLAN);
    survive_forgery(FORMAT_CLIENT, FIRST_CLIENT);
}

#define TRY_PLAN(...)                                                                              \
    try_content(FORMAT_PLAN, (const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__}))

TEST(refusals_name_their_cause) {
    assert_fails_with(TRY_PLAN(0), "invalid plan");
    assert_fails_with(TRY_PLAN(99, 0), "unknown section 99: the file needs a newer release");
    assert_fails_with(TRY_PLAN(4, 0, 4, 0, 0), "repeated or out of order");
    assert_fails_with(TRY_PLAN(5, 1, 9, 0, 0, 0, 0, 0), "unknown kind of table 9");
    assert_fails_with(TRY_PLAN(8, 1, 0, 0, 1, 99, 0, 0, 0), "unknown opcode 99");
    assert_fails_with(TRY_PLAN(8, 1, 0, 0, 1, 0, 0x80, 0x80, 0x40, 0, 0), "instruction fields");
    assert_fails_with(TRY_PLAN(8, 1, 0, 0, 0xff, 0xff, 0xff, 0xff, 0x0f, 0), "ends too early");
}

TEST(every_way_to_grow_asks_for_an_upgrade) {
    assert_fails_with(TRY_PLAN(1, 0, 10, 0, 0x81, 1, 0), "count of primes 129: the file needs");
    assert_fails_with(TRY_PLAN(1, 0, 10, 0, 0, 0, 0, 1, 99, 0, 0, 0, 0), "unknown kind of key 99");
    assert_fails_with(TRY_PLAN(2, 1, 1, 1, 1, 1, 1, 99, [18] = 0), "unknown kind of input 99");
    assert_fails_with(TRY_PLAN(2, 1, 1, 1, 1, 1, 0, 99, 0), "unknown kind of output 99");
    assert_fails_with(TRY_PLAN(3, 64, 0), "unknown flags 64");
    assert_fails_with(TRY_PLAN(8, 1, 0, 0, 1, 3, 8, 99, 0, 0, 0), "unknown kind of operand");
    assert_fails_with(TRY_PLAN(8, 1, 0, 0, 1, 3, 0x80, 1, 1, 99, 0, 0), "unknown kind of term 99");
    assert_fails_with(TRY_PLAN(8, 1, 0, 0, 1, 3, 0x80, 1, 1, 0, 64, 0), "term fields 64");
    const uint8_t later_client[PLAN_ID_BYTES + 2] = {[PLAN_ID_BYTES] = 99};
    assert_fails_with(try_content(FORMAT_CLIENT, later_client, sizeof later_client), "upgrade");

    /* Neither a wider limit nor an old field on another opcode has a number of its own. */
    Plan plan = sample_plan();
    plan.devices[0].compute.instructions[0].words = 8;
    assert_ok(plan_write(&plan, scratch_path("later.plan")));
    assert_fails_with(try_file(FORMAT_PLAN, scratch_path("later.plan")),
                      "takes no words; if a newer release of AEGIS wrote it, upgrade");
    ClientFile client = sample_client();
    client.ring.log_n = RING_MAX_LOG_N + 1;
    assert_ok(client_file_write(&client, scratch_path("later.client")));
    assert_fails_with(try_file(FORMAT_CLIENT, scratch_path("later.client")), "upgrade");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(round_trips),
        cmocka_unit_test(files_of_the_first_release_open),
        cmocka_unit_test(optional_parts_may_be_absent),
        cmocka_unit_test(the_id_follows_the_content),
        cmocka_unit_test(parts_of_a_client_must_agree),
        cmocka_unit_test(truncated_and_damaged_files_are_refused),
        cmocka_unit_test(wrong_content_with_right_checksums_does_no_harm),
        cmocka_unit_test(refusals_name_their_cause),
        cmocka_unit_test(every_way_to_grow_asks_for_an_upgrade),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

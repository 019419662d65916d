#include <sodium.h>
#include <string.h>

#include "base/framing.h"
#include "tests/support/check.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

static const char *write_sample(const void *content, size_t size) {
    const char *path = scratch_path("sample");
    Writer *writer = NULL;
    assert_ok(writer_open(path, FORMAT_PLAN, 3, OUTPUT_DEFAULT, &writer));
    write_bytes(writer, content, size);
    assert_ok(writer_close(writer, STATUS_OK));
    return path;
}

static Reader *open_sample(const void *content, size_t size) {
    Reader *reader = NULL;
    assert_ok(reader_open(write_sample(content, size), FORMAT_PLAN, 3, &reader));
    return reader;
}

static Status read_everything(const void *file, size_t size) {
    Reader *reader = NULL;
    TRY(reader_open(scratch_bytes("changed", file, size), FORMAT_PLAN, 3, &reader));
    read_array(reader, scratch_arena(), reader_left(reader), 1);
    return reader_close(reader, STATUS_OK);
}

static uint8_t *random_content(size_t size) {
    TestRandom random = {1};
    uint8_t *content = arena_alloc(scratch_arena(), size, 1);
    for (size_t i = 0; i < size; i++)
        content[i] = (uint8_t)random_u64(&random);
    return content;
}

TEST(values_have_their_documented_bytes) {
    static const char CONTENT[] = "\x07"
                                  "\x04\x03\x02\x01"
                                  "\xac\x02"
                                  "\x05"
                                  "\0\0\0\0\0\0\xf0\x3f"
                                  "\x02hi";
    Writer *writer = NULL;
    assert_ok(writer_open(scratch_path("values"), FORMAT_CLIENT, 2, OUTPUT_DEFAULT, &writer));
    write_u8(writer, 7);
    write_u32(writer, 0x01020304);
    write_varint(writer, 300);
    write_signed(writer, -3);
    write_f64(writer, 1);
    write_string(writer, "hi");
    assert_ok(writer_close(writer, STATUS_OK));
    const char *file = scratch_read(scratch_path("values"), NULL);
    assert_memory_equal(file, "AEGISCLI\x02\0\0\0", HEADER_BYTES);
    assert_memory_equal(file + HEADER_BYTES, CONTENT, sizeof CONTENT - 1);

    Reader *reader = open_sample(CONTENT, sizeof CONTENT - 1);
    assert_int_equal(read_u8(reader), 7);
    assert_int_equal(read_u32(reader), 0x01020304);
    assert_int_equal(read_bounded(reader, 300), 300);
    assert_int_equal(read_signed(reader), -3);
    assert_close(read_f64(reader), 1, 0);
    assert_string_equal(read_string(reader, scratch_arena()), "hi");
    assert_ok(reader_close(reader, STATUS_OK));
}

TEST(extreme_integers_survive) {
    Writer *writer = NULL;
    assert_ok(writer_open(scratch_path("wide"), FORMAT_PLAN, 1, OUTPUT_DEFAULT, &writer));
    write_varint(writer, UINT64_MAX);
    write_signed(writer, INT64_MIN);
    write_signed(writer, INT64_MAX);
    write_u64(writer, UINT64_C(5) << 32);
    assert_ok(writer_close(writer, STATUS_OK));
    Reader *reader = NULL;
    assert_ok(reader_open(scratch_path("wide"), FORMAT_PLAN, 1, &reader));
    assert_int_equal(read_varint(reader), UINT64_MAX);
    assert_int_equal(read_signed(reader), INT64_MIN);
    assert_int_equal(read_signed(reader), INT64_MAX);
    assert_int_equal(read_u64(reader), UINT64_C(5) << 32);
    assert_ok(reader_close(reader, STATUS_OK));
}

TEST(content_crosses_block_boundaries) {
    const size_t sizes[] = {0, 1, BLOCK_BYTES - 1, BLOCK_BYTES, BLOCK_BYTES + 1, 3 * BLOCK_BYTES};
    const uint8_t *content = random_content(3 * BLOCK_BYTES);
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        size_t skipped = sizes[i] / 2, rest = sizes[i] - skipped;
        Reader *reader = open_sample(content, sizes[i]);
        read_skip(reader, skipped);
        assert_memory_equal(read_array(reader, scratch_arena(), rest, 1), content + skipped, rest);
        assert_ok(reader_close(reader, STATUS_OK));
    }
}

/* A sparse file: only the last block, which lies past 4 GiB, is real. */
TEST(offsets_past_4_gib_work) {
    uint64_t number = (UINT64_C(5) << 30) / BLOCK_BYTES, size = number * BLOCK_BYTES + 1;
    uint8_t last[1 + CHECKSUM_BYTES] = {42};
    block_checksum(last, 1, number, last + 1);
    Output output;
    assert_ok(output_open(scratch_path("huge"), OUTPUT_DEFAULT, &output));
    assert_ok(output_write(&output, "AEGISEVK\x01\0\0\0", HEADER_BYTES));
    assert_int_equal(fseeko(output.stream, number * (BLOCK_BYTES + CHECKSUM_BYTES), SEEK_CUR), 0);
    assert_ok(output_write(&output, last, sizeof last));
    assert_ok(output_write(&output, &size, sizeof size));
    assert_ok(output_close(&output, output_write(&output, "AEGISEVK", MAGIC_BYTES)));
    Reader *reader = NULL;
    assert_ok(reader_open(scratch_path("huge"), FORMAT_EVAL_KEYS, 1, &reader));
    read_skip(reader, size - 1);
    assert_int_equal(read_u8(reader), 42);
    assert_ok(reader_close(reader, STATUS_OK));
}

TEST(other_files_and_versions_are_named) {
    const char *path = write_sample("x", 1);
    Reader *reader = NULL;
    assert_fails_with(reader_open(path, FORMAT_SECRET_KEY, 3, &reader),
                      "is a plan, not a secret key");
    assert_fails_with(reader_open(path, FORMAT_PLAN, 2, &reader), "newer AEGIS");
    assert_fails_with(reader_open(path, FORMAT_PLAN, 4, &reader), "older AEGIS");
    assert_fails_with(read_everything("model x", 7), "not an AEGIS file");
    assert_fails_with(read_everything("", 0), "is empty");
}

TEST(every_truncation_and_every_changed_byte_is_refused) {
    size_t size = 0;
    char *file = scratch_read(write_sample(random_content(40), 40), &size);
    for (size_t kept = 1; kept < size; kept++)
        assert_fails_with(read_everything(file, kept), "truncated");
    for (size_t at = HEADER_BYTES; at < size; at++) {
        file[at] ^= 4;
        assert_fails_with(read_everything(file, size), "damaged");
        file[at] ^= 4;
    }
    assert_ok(read_everything(file, size));
}

TEST(a_repeated_block_is_damage) {
    size_t size = 0, stride = BLOCK_BYTES + CHECKSUM_BYTES;
    char *file =
        scratch_read(write_sample(random_content(2 * BLOCK_BYTES), 2 * BLOCK_BYTES), &size);
    memcpy(file + HEADER_BYTES + stride, file + HEADER_BYTES, stride);
    assert_fails_with(read_everything(file, size), "damaged");
}

TEST(the_first_error_sticks) {
    Reader *reader = open_sample("\x03\x01\x01\x01\x01\x01", 6);
    assert_int_equal(read_count(reader, 2), 0);
    assert_int_equal(read_u8(reader), 0);
    assert_null(read_array(reader, scratch_arena(), 1, 1));
    assert_fails_with(reader_close(reader, status_error("a consequence")), "ends too early");

    reader = open_sample("\xff\xff\xff\xff\xff\xff\xff\xff\xff\x02", 10);
    assert_int_equal(read_varint(reader), 0);
    assert_fails_with(reader_close(reader, STATUS_OK), "more than 64 bits");
    assert_fails_with(reader_close(open_sample("ab", 2), STATUS_OK), "2 unexpected bytes");
    assert_fails_with(reader_close(open_sample("ab", 2), status_error("why")), "sample: why");
}

TEST(an_abandoned_write_leaves_the_old_file) {
    const char *path = scratch_text("kept", "old");
    Writer *writer = NULL;
    assert_ok(writer_open(path, FORMAT_PLAN, 1, OUTPUT_DEFAULT, &writer));
    write_u8(writer, 1);
    assert_fails_with(writer_close(writer, status_error("gave up")), "gave up");
    assert_string_equal(scratch_read(path, NULL), "old");
}

TEST(an_id_is_the_blake2b_of_the_content) {
    size_t size = BLOCK_BYTES + 5;
    const uint8_t *content = random_content(size);
    uint8_t id[CONTENT_ID_BYTES], expected[CONTENT_ID_BYTES];
    Writer *writer = NULL;
    assert_ok(writer_open_id(id, &writer));
    write_bytes(writer, content, size);
    assert_ok(writer_close(writer, STATUS_OK));
    crypto_generichash(expected, sizeof expected, content, size, NULL, 0);
    assert_memory_equal(id, expected, sizeof id);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_have_their_documented_bytes),
        cmocka_unit_test(extreme_integers_survive),
        cmocka_unit_test(content_crosses_block_boundaries),
        cmocka_unit_test(offsets_past_4_gib_work),
        cmocka_unit_test(other_files_and_versions_are_named),
        cmocka_unit_test(every_truncation_and_every_changed_byte_is_refused),
        cmocka_unit_test(a_repeated_block_is_damage),
        cmocka_unit_test(the_first_error_sticks),
        cmocka_unit_test(an_abandoned_write_leaves_the_old_file),
        cmocka_unit_test(an_id_is_the_blake2b_of_the_content),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

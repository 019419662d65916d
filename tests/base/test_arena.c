/* Past 8 MiB an arena maps its blocks, except under ASan: so only these tests watch those. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/arena.h"
#include "base/integers.h"
#include "base/redzone.h"
#include "tests/support/check.h"

enum {
    MIB = 1 << 20,
    PIECES = 48
};

/* Below, at and above the sizes at which a request gets a block of its own. */
static size_t size_of_piece(size_t piece) {
    static const size_t SIZES[] = {1, 63, 16384, 16385, 2 * MIB - 64, 2 * MIB, 3, 4 * MIB + 1};
    return SIZES[piece % COUNT_OF(SIZES)];
}

static bool is_filled_with(const uint8_t *bytes, size_t size, uint8_t value) {
    return bytes[0] == value && memcmp(bytes, bytes + 1, size - 1) == 0;
}

static size_t mapped_bytes(void) {
    FILE *statm = fopen("/proc/self/statm", "r");
    size_t pages = 0;
    assert_non_null(statm);
    assert_int_equal(fscanf(statm, "%zu", &pages), 1);
    (void)fclose(statm);
    return pages * (size_t)sysconf(_SC_PAGESIZE);
}

TEST(pieces_are_aligned_zero_and_apart_in_any_kind_of_block) {
    Arena arena = {0};
    uint8_t *pieces[PIECES];
    for (size_t i = 0; i < PIECES; i++) {
        pieces[i] = arena_alloc(&arena, size_of_piece(i), 1);
        assert_non_null(pieces[i]);
        assert_int_equal((uintptr_t)pieces[i] % 64, 0);
        assert_true(is_filled_with(pieces[i], size_of_piece(i), 0));
        memset(pieces[i], (int)i + 1, size_of_piece(i));
    }
    for (size_t i = 0; i < PIECES; i++)
        assert_true(is_filled_with(pieces[i], size_of_piece(i), (uint8_t)(i + 1)));
    arena_release(&arena);
}

TEST(an_array_keeps_its_items_as_it_grows_into_mapped_blocks) {
    Arena arena = {0};
    uint64_t *items = NULL;
    for (size_t count = 0; count <= MIB; count++) {
        items = arena_grow(&arena, items, count, sizeof *items);
        assert_non_null(items);
        items[count] = 3 * count;
    }
    for (size_t i = 0; i <= MIB; i++)
        assert_int_equal(items[i], 3 * i);
    arena_release(&arena);
}

TEST(regrown_arrays_keep_their_items_and_count_only_their_room) {
    Arena arena = {.budget = 2 * (size_t)MIB + 4096};
    uint64_t *items[2] = {NULL};
    size_t fitting = MIB / sizeof **items;
    for (size_t count = 0; count < fitting; count++)
        for (size_t i = 0; i < 2; i++) {
            items[i] = arena_regrow(&arena, items[i], count, sizeof **items);
            assert_non_null(items[i]);
            items[i][count] = 2 * count + i;
        }
    assert_null(arena_regrow(&arena, items[0], fitting, sizeof **items));
    for (size_t i = 0; i < 2 * fitting; i++)
        assert_int_equal(items[i % 2][i / 2], i);
    arena_release(&arena);
}

TEST(releasing_gives_back_every_mapping) {
    if (REDZONE_BYTES)
        skip();
    size_t before = mapped_bytes();
    for (int round = 0; round < 64; round++) {
        Arena arena = {0};
        for (size_t i = 0; i < PIECES; i++)
            assert_non_null(arena_alloc(&arena, size_of_piece(i), 1));
        assert_true(mapped_bytes() >= arena.bytes);
        arena_release(&arena);
    }
    assert_true(mapped_bytes() < before + 16 * (size_t)MIB); /* malloc may keep some */
}

TEST(a_request_that_cannot_be_met_leaves_the_arena_usable) {
    Arena arena = {0};
    assert_non_null(arena_alloc(&arena, 9, MIB));
    assert_null(arena_alloc(&arena, SIZE_MAX / 2, 4));
    assert_null(arena_alloc(&arena, SIZE_MAX / 8, 1));
    assert_string_equal(arena_format(&arena, "%d", 12), "12");
    arena_release(&arena);

    arena.budget = 128;
    assert_non_null(arena_alloc(&arena, 128, 1));
    assert_null(arena_alloc(&arena, 1, 1));
    arena_release(&arena);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pieces_are_aligned_zero_and_apart_in_any_kind_of_block),
        cmocka_unit_test(an_array_keeps_its_items_as_it_grows_into_mapped_blocks),
        cmocka_unit_test(regrown_arrays_keep_their_items_and_count_only_their_room),
        cmocka_unit_test(releasing_gives_back_every_mapping),
        cmocka_unit_test(a_request_that_cannot_be_met_leaves_the_arena_usable),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

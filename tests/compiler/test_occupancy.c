/* The allocator's tree against a plain table of every word at every moment. */
#include "compiler/poly/occupancy.h"
#include "tests/support/check.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

enum {
    MOST_MOMENTS = 70,
    BUFFERS = 200,
    MOST_WORDS = 9
};

typedef struct {
    bool taken[BUFFERS * MOST_WORDS][MOST_MOMENTS];
} Words;

static uint64_t take_lowest(Words *table, uint32_t from, uint32_t until, uint32_t words) {
    uint32_t offset = 0;
    for (uint32_t word = 0; word < offset + words; word++)
        for (uint32_t moment = from; moment < until; moment++)
            offset = table->taken[word][moment] ? word + 1 : offset;
    for (uint32_t word = offset; word < offset + words; word++)
        for (uint32_t moment = from; moment < until; moment++)
            table->taken[word][moment] = true;
    return offset;
}

TEST(each_buffer_gets_the_lowest_place_that_is_free_for_its_life) {
    TestRandom random = {1};
    for (uint32_t moments = 1; moments <= MOST_MOMENTS; moments++) {
        Words *table = arena_alloc(scratch_arena(), 1, sizeof *table);
        Occupancy *occupancy;
        assert_ok(occupancy_create(scratch_arena(), moments, &occupancy));
        for (uint32_t i = 0; i < BUFFERS; i++) {
            uint32_t from = random_below(&random, moments);
            uint32_t until = from + 1 + random_below(&random, moments - from) / (i % 4 ? 8 : 1);
            uint32_t words = 1 + random_below(&random, MOST_WORDS);
            uint64_t offset;
            assert_ok(occupancy_take(occupancy, from, until, words, &offset));
            assert_int_equal(offset, take_lowest(table, from, until, words));
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_buffer_gets_the_lowest_place_that_is_free_for_its_life),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

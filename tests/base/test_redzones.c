/* Under AddressSanitizer, the byte after anything that we hand out is forbidden. */
#include "base/file.h"
#include "base/memory.h"
#include "base/redzone.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static void assert_bounded(const void *start, size_t size) {
#ifdef HAS_REDZONES
    assert_null(__asan_region_is_poisoned((void *)start, size));
    assert_true(__asan_address_is_poisoned((const char *)start + size));
#else
    (void)start, (void)size;
    skip();
#endif
}

TEST(an_arenas_allocations_are_bounded) {
    for (size_t size = 1; size <= 1 << 20; size *= 4) {
        const char *first = arena_alloc(scratch_arena(), size, 1);
        assert_non_null(arena_alloc(scratch_arena(), size, 1));
        assert_bounded(first, size);
    }
}

TEST(a_growing_array_is_bounded_by_its_count) {
    uint32_t *items = NULL;
    for (size_t count = 0; count < 20; count++) {
        items = arena_grow(scratch_arena(), items, count, sizeof *items);
        assert_bounded(items, (count + 1) * sizeof *items);
    }
}

TEST(a_mapping_is_bounded) {
    for (size_t size = 64; size <= 2 << 20; size *= 8) {
        void *memory = NULL;
        assert_ok(memory_map(size, &memory));
        assert_bounded(memory, size);
        memory_unmap(memory, size);
    }
}

TEST(a_mapped_file_is_bounded) {
    FileView view;
    assert_ok(file_map(scratch_text("short", "abc"), &view));
    assert_bounded(view.bytes, view.size);
    file_unmap(&view);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_arenas_allocations_are_bounded),
        cmocka_unit_test(a_growing_array_is_bounded_by_its_count),
        cmocka_unit_test(a_mapping_is_bounded),
        cmocka_unit_test(a_mapped_file_is_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

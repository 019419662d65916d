#include <math.h>

#include "base/memory.h"
#include "base/suggest.h"
#include "base/units.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

TEST(quantities_round_into_the_next_unit) {
    assert_string_equal(human_bytes(1023).text, "1023 B");
    assert_string_equal(human_bytes(1536).text, "1.5 KiB");
    assert_string_equal(human_bytes((1 << 20) - 1).text, "1.0 MiB");
    assert_string_equal(human_bytes(UINT64_MAX).text, "16.0 EiB");
    assert_string_equal(human_seconds(0.00025).text, "250 us");
    assert_string_equal(human_seconds(0.012).text, "12 ms");
    assert_string_equal(human_seconds(59.99).text, "1 min 00 s");
    assert_string_equal(human_seconds(185).text, "3 min 05 s");
    assert_string_equal(human_seconds(7199).text, "2 h 00 min");
    assert_string_equal(human_seconds(NAN).text, "unknown");
}

TEST(large_allocations_are_aligned_and_zero) {
    size_t size = 5000001;
    void *memory = NULL;
    assert_ok(memory_map(size, &memory));
    assert_int_equal((uintptr_t)memory % (2 << 20), 0);
    assert_int_equal(((char *)memory)[size - 1]++, 0);
    memory_unmap(memory, size);
    assert_fails_with(memory_map(SIZE_MAX, &memory), "cannot allocate 16.0 EiB");
}

TEST(available_memory_respects_control_groups) {
    const char *root = scratch_path("root");
    assert_int_equal(memory_available_under(root), UINT64_MAX);
    scratch_text("root/proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:    8000 kB\n");
    assert_int_equal(memory_available_under(root), 8000 * 1024);

    scratch_text("root/proc/self/cgroup", "0::/parent/child\n");
    scratch_text("root/sys/fs/cgroup/parent/child/memory.max", "max\n");
    scratch_text("root/sys/fs/cgroup/parent/memory.max", "5000\n");
    scratch_text("root/sys/fs/cgroup/parent/memory.current", "3000\n");
    scratch_text("root/sys/fs/cgroup/parent/memory.stat", "inactive_file 400\nactive_file 100\n");
    assert_int_equal(memory_available_under(root), 2500);

    scratch_text("root/proc/self/cgroup", "5:cpu:/x\n4:memory:/hidden\n");
    scratch_text("root/sys/fs/cgroup/memory/memory.limit_in_bytes", "700\n");
    scratch_text("root/sys/fs/cgroup/memory/memory.usage_in_bytes", "100\n");
    assert_int_equal(memory_available_under(root), 600);
}

TEST(suggestions_are_close_or_absent) {
    const char *const names[] = {"gelu", "linear", "bert.pooler.bias", NULL};
    assert_string_equal(suggest_among("GELU", names).text, "; did you mean 'gelu'?");
    assert_string_equal(suggest_among("lienar", names).text, "; did you mean 'linear'?");
    assert_string_equal(suggest_among("pooler.bias", names).text,
                        "; did you mean 'bert.pooler.bias'?");
    assert_string_equal(suggest_among("tanh", names).text,
                        "; expected one of: gelu, linear, bert.pooler.bias");
    const char *const lengthy[] = {"a", scratch_format("%0300d", 0), NULL};
    assert_string_equal(suggest_among("tanh", lengthy).text, "; expected one of: a, ...");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quantities_round_into_the_next_unit),
        cmocka_unit_test(large_allocations_are_aligned_and_zero),
        cmocka_unit_test(available_memory_respects_control_groups),
        cmocka_unit_test(suggestions_are_close_or_absent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

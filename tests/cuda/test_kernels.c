/* The kernels under the host double: their results, their launches and their failures. */
#include "base/integers.h"
#include "tests/cuda/double/control.h"
#include "tests/cuda/kernel_checks.h"
#include "tests/support/check.h"

static const TwinShape small_shape = {10, 4, 2, {2, 1}, {50, 36, 40, 50}, false};

TEST(every_shape_gives_the_cpu_bytes) {
    for (uint32_t i = 0; i < kernel_check_shape_count; i++) {
        double_restart(i);
        assert_ok(kernel_checks_run(&kernel_check_shapes[i], (int)(i % 2), i));
        assert_string_equal(double_fault(), "");
    }
}

/* At 2^14 the column pass has its barrier too. */
TEST(thread_order_does_not_matter) {
    for (uint64_t seed = 100; seed < 108; seed++) {
        TwinShape shape = small_shape;
        shape.log_n = seed % 2 ? 10 : 14;
        double_restart(seed);
        assert_ok(kernel_checks_run(&shape, 0, 1));
    }
}

/* Queues a rotation with its division. */
static void rotate(Twin *twin) {
    const Basis *basis = &twin->bases[BASIS_FULL], *extended = &twin->bases[BASIS_FULL_EXTENDED];
    KeySpec spec = {KEY_ROTATE, 1, 0, BASIS_FULL};
    Mirror *mirrors = twin->mirrors;
    Operand cipher = {mirrors[0].at[SIDE_GPU], 2}, sum = {mirrors[1].at[SIDE_GPU], 2};
    cuda_backend_ops.key_switch(twin->devices[SIDE_GPU], basis, &spec, mirrors[2].at[SIDE_GPU],
                                sum.words, cipher, NULL, NULL);
    cuda_backend_ops.divide(twin->devices[SIDE_GPU], extended, basis, cipher.words, sum, NULL);
}

static void open_for_rotation(Twin *twin, const TwinShape *shape) {
    double_restart(1);
    assert_ok(twin_open(twin, shape, 1, 1));
    const Basis *extended = &twin->bases[BASIS_FULL_EXTENDED];
    Mirror mirror;
    assert_ok(twin_residues(twin, &twin->bases[BASIS_FULL], 2 * twin->n, 1, &mirror));
    assert_ok(twin_residues(twin, extended, 2 * twin->n, 1, &mirror));
    assert_ok(
        twin_residues(twin, extended, 2 * twin->n * twin->gadgets[0].digit_count, 1, &mirror));
}

TEST(a_key_switch_is_ten_launches_with_no_allocation_or_wait) {
    const uint32_t limbs[] = {3, 12, 40};
    for (size_t i = 0; i < COUNT_OF(limbs); i++) {
        TwinShape shape = small_shape;
        shape.ordinary = limbs[i];
        Twin twin;
        open_for_rotation(&twin, &shape);
        DoubleCounts before = double_counts();
        rotate(&twin);
        DoubleCounts after = double_counts();
        assert_int_equal(after.allocations, before.allocations);
        assert_int_equal(after.synchronisations, before.synchronisations);
        assert_int_equal(cudaStreamSynchronize(twin.stream), cudaSuccess);
        assert_int_equal(double_counts().launches - before.launches, 10);
        assert_int_equal(cuda_ops_launches(twin.devices[SIDE_GPU]), 10);
        twin_close(&twin);
    }
}

TEST(the_comparison_sees_a_difference) {
    Twin twin;
    open_for_rotation(&twin, &small_shape);
    assert_ok(twin_compare(&twin, NULL));
    twin.mirrors[2].at[SIDE_CPU][77] ^= 1;
    assert_fails_with(twin_compare(&twin, NULL), "operand 2: word 77 ");
    twin_close(&twin);
}

TEST(the_stated_memory_is_what_a_device_takes_and_returns) {
    double_restart(1);
    uint64_t before = double_counts().allocated_bytes[2];
    Twin twin;
    assert_ok(twin_open(&twin, &small_shape, 2, 1));
    CudaOpsMemory memory;
    assert_ok(cuda_ops_memory(&twin.ring, &memory));
    assert_int_equal(double_counts().allocated_bytes[2] - before,
                     memory.scratch_bytes + memory.constant_bytes);
    twin_close(&twin);
    assert_int_equal(double_counts().allocated_bytes[2], before);

    uint64_t capacity = double_settings()->memory;
    double_settings()->memory = before + memory.scratch_bytes + memory.constant_bytes - 1;
    Status status = twin_open(&twin, &small_shape, 2, 1);
    double_settings()->memory = capacity;
    assert_fails_with(status, "cudaMalloc failed on GPU 2");
    twin_close(&twin);
    assert_int_equal(double_counts().allocated_bytes[2], before);
}

TEST(a_failed_launch_is_kept_and_stops_the_rest) {
    Twin twin;
    open_for_rotation(&twin, &small_shape);
    assert_int_equal(cudaSetDevice(0), cudaSuccess); /* not the stream's device */
    rotate(&twin);
    double_restart(1);
    assert_int_equal(cudaSetDevice(1), cudaSuccess);
    rotate(&twin);
    assert_fails_with(cuda_ops_status(twin.devices[SIDE_GPU]),
                      "launch_inverse_rows failed on GPU 1");
    assert_int_equal(cuda_ops_launches(twin.devices[SIDE_GPU]), 1);
    twin_close(&twin);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_shape_gives_the_cpu_bytes),
        cmocka_unit_test(thread_order_does_not_matter),
        cmocka_unit_test(a_key_switch_is_ten_launches_with_no_allocation_or_wait),
        cmocka_unit_test(the_comparison_sees_a_difference),
        cmocka_unit_test(the_stated_memory_is_what_a_device_takes_and_returns),
        cmocka_unit_test(a_failed_launch_is_kept_and_stops_the_rest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

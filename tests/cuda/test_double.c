/* The double has teeth: each right program passes in every order, and its broken twin is caught. */
#include <nccl.h>
#include <stdbool.h>
#include <sys/mman.h>

#include "tests/cuda/double/control.h"
#include "tests/cuda/sample_kernels.h"
#include "tests/support/check.h"

enum {
    ROWS = 6,
    WORDS = ROWS * SAMPLE_THREADS,
    BYTES = WORDS * sizeof(uint64_t),
    SEEDS = 24
};

typedef struct {
    cudaStream_t stream, other;
    cudaEvent_t event;
    uint64_t *a, *b, *pinned;
    ncclComm_t comm;
} Gpu;

static Gpu gpus[2];

#define assert_cuda(call) assert_int_equal((call), cudaSuccess)

static void release(Gpu *gpu) {
    if (gpu->event)
        assert_cuda(cudaEventDestroy(gpu->event));
    if (gpu->comm)
        assert_int_equal(ncclCommAbort(gpu->comm), ncclSuccess);
    *gpu = (Gpu){0};
}

/* Each device's `a` counts up from WORDS * device, and its `b` is fresh. Device 0 is current. */
static Gpu *start(uint64_t seed) {
    double_restart(seed);
    double_settings()->patience = 0;
    for (int device = 1; device >= 0; device--) {
        Gpu *gpu = &gpus[device];
        release(gpu);
        assert_cuda(cudaSetDevice(device));
        assert_cuda(cudaStreamCreateWithFlags(&gpu->stream, cudaStreamNonBlocking));
        assert_cuda(cudaStreamCreateWithFlags(&gpu->other, cudaStreamNonBlocking));
        assert_cuda(cudaEventCreateWithFlags(&gpu->event, cudaEventDisableTiming));
        assert_cuda(cudaMalloc((void **)&gpu->a, BYTES));
        assert_cuda(cudaMalloc((void **)&gpu->b, BYTES));
        assert_cuda(cudaMallocHost((void **)&gpu->pinned, BYTES));
        for (uint64_t i = 0; i < WORDS; i++)
            gpu->pinned[i] = (uint64_t)WORDS * device + i;
        assert_cuda(cudaMemcpy(gpu->a, gpu->pinned, BYTES, cudaMemcpyHostToDevice));
    }
    return gpus;
}

static const uint64_t *download(const Gpu *gpu, cudaStream_t stream) {
    assert_cuda(cudaMemcpyAsync(gpu->pinned, gpu->b, BYTES, cudaMemcpyDeviceToHost, stream));
    assert_cuda(cudaStreamSynchronize(stream));
    return gpu->pinned;
}

static bool is_reversed(const uint64_t *words) {
    for (uint64_t i = 0; i < WORDS; i++)
        if (words[i] != (i ^ (SAMPLE_THREADS - 1)))
            return false;
    return true;
}

static void assert_faults(const char *part) {
    assert_int_not_equal(cudaDeviceSynchronize(), cudaSuccess);
    assert_contains(double_fault(), part);
}

TEST(a_removed_barrier_gives_wrong_words) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        Gpu *gpu = start(seed);
        sample_reverse(gpu->b, gpu->a, ROWS, FLAW_NO_BARRIER, gpu->stream);
        assert_false(is_reversed(download(gpu, gpu->stream)));
        sample_reverse(gpu->b, gpu->a, ROWS, FLAW_NONE, gpu->stream);
        assert_true(is_reversed(download(gpu, gpu->stream)));
    }
}

TEST(fresh_and_shared_memory_hold_no_residue) {
    Gpu *gpu = start(1);
    for (int round = 0; round < 2; round++) {
        const uint64_t *words = download(gpu, gpu->stream);
        for (int i = 0; i < WORDS; i++)
            assert_true(words[i] >> 63);
        sample_reverse(gpu->b, gpu->a, ROWS, FLAW_NONE, gpu->stream);
        sample_reverse(gpu->b, gpu->a, ROWS, FLAW_UNWRITTEN_SHARED, gpu->stream);
    }
}

static void assert_reverse_faults(unsigned rows, Flaw flaw, const char *part) {
    Gpu *gpu = start(1);
    sample_reverse(gpu->b, gpu->a, rows, flaw, gpu->stream);
    assert_faults(part);
}

TEST(broken_kernels_and_launches_fault) {
    assert_reverse_faults(ROWS, FLAW_DIVERGENT_BARRIER, "the same barrier");
    assert_reverse_faults(ROWS, FLAW_DECLARED_BARRIER_FREE, "launched as barrier-free");
    assert_reverse_faults(ROWS, FLAW_SHARED_OVERRUN, "thread 127: illegal address");
    assert_reverse_faults(ROWS + 1, FLAW_NONE, "block (0, 6, 0)");
    assert_reverse_faults(0, FLAW_NONE, "launch limits");
    assert_reverse_faults(65536, FLAW_NONE, "launch limits");
    Gpu *gpu = start(1);
    sample_gather(gpu->b, NULL, 1025, gpu->stream);
    assert_faults("launch limits");
}

TEST(memory_streams_and_events_belong_to_one_device) {
    static uint64_t on_host[WORDS];
    start(1);
    sample_reverse(gpus[0].b, gpus[1].a, ROWS, FLAW_NONE, gpus[0].stream);
    assert_faults("points to another device");
    start(1);
    sample_reverse(gpus[0].b, on_host, ROWS, FLAW_NONE, gpus[0].stream);
    assert_faults("points to host memory");
    start(1);
    sample_reverse(gpus[1].b, gpus[1].a, ROWS, FLAW_NONE, gpus[1].stream);
    assert_faults("into a stream of device 1");
    start(1);
    cudaEventRecord(gpus[1].event, gpus[0].stream);
    assert_faults("is recorded on device 0");
    start(1);
    cudaMemcpyAsync(gpus[0].b + 1, on_host, BYTES, cudaMemcpyHostToDevice, gpus[0].stream);
    assert_faults("not within an allocation");
}

TEST(a_foreign_pointer_in_device_memory_faults) {
    int key = pkey_alloc(0, 0);
    if (key < 0)
        skip();
    pkey_free(key);
    Gpu *gpu = start(1);
    cudaMemcpyAsync(gpu->a, (void *)&gpus[1].a, sizeof gpu->a, cudaMemcpyHostToDevice, gpu->stream);
    sample_gather(gpu->b, (uint64_t **)gpu->a, 1, gpu->stream);
    assert_faults("illegal address");
}

typedef enum {
    WAIT_AFTER_RECORD,
    WAIT_BEFORE_RECORD,
    WAIT_REMOVED
} Wait;

static int wrong_orders(Wait wait) {
    int wrong = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        Gpu *gpu = start(seed);
        sample_reverse(gpu->b, gpu->a, ROWS, FLAW_NONE, gpu->stream);
        if (wait == WAIT_BEFORE_RECORD)
            assert_cuda(cudaStreamWaitEvent(gpu->other, gpu->event, 0));
        assert_cuda(cudaEventRecord(gpu->event, gpu->stream));
        if (wait == WAIT_AFTER_RECORD)
            assert_cuda(cudaStreamWaitEvent(gpu->other, gpu->event, 0));
        wrong += !is_reversed(download(gpu, gpu->other));
    }
    return wrong;
}

TEST(a_removed_or_early_event_wait_gives_wrong_words) {
    assert_int_equal(wrong_orders(WAIT_AFTER_RECORD), 0);
    assert_in_range(wrong_orders(WAIT_REMOVED), SEEDS / 4, SEEDS - 1);
    assert_in_range(wrong_orders(WAIT_BEFORE_RECORD), SEEDS / 4, SEEDS - 1);
}

TEST(a_pinned_buffer_is_read_when_its_copy_runs) {
    Gpu *gpu = start(1);
    assert_cuda(cudaMemcpyAsync(gpu->b, gpu->pinned, BYTES, cudaMemcpyHostToDevice, gpu->stream));
    gpu->pinned[0] = 77;
    assert_int_equal(download(gpu, gpu->stream)[0], 77);
}

static ncclResult_t settle(ncclResult_t result, ncclComm_t comm) {
    while (result == ncclInProgress)
        assert_int_equal(ncclCommGetAsyncError(comm, &result), ncclSuccess);
    return result;
}

static void connect_gpus(uint64_t seed, int second_device) {
    start(seed);
    ncclUniqueId id;
    ncclGetUniqueId(&id);
    ncclConfig_t config = NCCL_CONFIG_INITIALIZER;
    config.blocking = 0;
    for (int rank = 1; rank >= 0; rank--) {
        assert_cuda(cudaSetDevice(rank * second_device));
        ncclCommInitRankConfig(&gpus[rank].comm, 2, id, rank, &config);
    }
    for (int rank = 0; rank < 2; rank++)
        settle(ncclInProgress, gpus[rank].comm);
}

/* One round of an AllGather: sends `a` to the other rank, and receives into `dst`. */
static void exchange(int rank, uint64_t *dst, size_t count, ncclDataType_t type, bool grouped) {
    const Gpu *gpu = &gpus[rank];
    if (grouped)
        ncclGroupStart();
    settle(ncclSend(gpu->a, WORDS, ncclUint64, 1 - rank, gpu->comm, gpu->stream), gpu->comm);
    settle(ncclRecv(dst, count, type, 1 - rank, gpu->comm, gpu->stream), gpu->comm);
    if (grouped)
        settle(ncclGroupEnd(), gpu->comm);
}

TEST(a_matched_exchange_ends_in_every_order) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        connect_gpus(seed, 1);
        for (int rank = 0; rank < 2; rank++)
            exchange(rank, gpus[rank].b, WORDS, ncclUint64, true);
        for (int rank = 0; rank < 2; rank++)
            assert_int_equal(download(&gpus[rank], gpus[rank].stream)[5], WORDS * (1 - rank) + 5);
    }
}

static void assert_exchange_faults(size_t count, ncclDataType_t type, bool grouped,
                                   const char *part) {
    connect_gpus(1, 1);
    exchange(0, gpus[0].b, WORDS, ncclUint64, grouped);
    exchange(1, gpus[1].b, count, type, grouped);
    assert_faults(part);
}

TEST(a_mismatched_collective_faults) {
    assert_exchange_faults(WORDS - 8, ncclUint64, true, "receives 760 of type 5, but rank 0 sends");
    assert_exchange_faults(WORDS, ncclInt64, true, "of type 4, but rank 0 sends 768 of type 5");
    assert_exchange_faults(WORDS, ncclUint64, false, "deadlock");
    connect_gpus(1, 1);
    exchange(0, gpus[0].b, WORDS, ncclUint64, true);
    assert_faults("deadlock");
}

TEST(misuse_of_nccl_faults) {
    connect_gpus(1, 0);
    assert_faults("two ranks are on device 0");
    connect_gpus(1, 1);
    exchange(0, gpus[0].a + 8, 8, ncclUint64, true);
    assert_faults("overlaps another buffer");
    connect_gpus(1, 1);
    exchange(0, gpus[1].b, WORDS, ncclUint64, true);
    assert_faults("not on its device");
    connect_gpus(1, 1);
    ncclSend(gpus[0].a, WORDS, ncclUint64, 0, gpus[0].comm, gpus[0].stream);
    assert_faults("unmatched transfer with itself");
    connect_gpus(1, 1);
    for (int i = 0; i < 20; i++)
        ncclSend(gpus[0].a, WORDS, ncclUint64, 1, gpus[0].comm, gpus[0].stream);
    assert_faults("while a call is in progress");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_removed_barrier_gives_wrong_words),
        cmocka_unit_test(fresh_and_shared_memory_hold_no_residue),
        cmocka_unit_test(broken_kernels_and_launches_fault),
        cmocka_unit_test(memory_streams_and_events_belong_to_one_device),
        cmocka_unit_test(a_foreign_pointer_in_device_memory_faults),
        cmocka_unit_test(a_removed_or_early_event_wait_gives_wrong_words),
        cmocka_unit_test(a_pinned_buffer_is_read_when_its_copy_runs),
        cmocka_unit_test(a_matched_exchange_ends_in_every_order),
        cmocka_unit_test(a_mismatched_collective_faults),
        cmocka_unit_test(misuse_of_nccl_faults),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Kernels. Blocks run one after another in a random order. A block's threads are fibres, which take
 * turns in a shuffled order, each running all the way to its next barrier. */
#include "tests/cuda/double/launch.h"

#include <setjmp.h>
#include <signal.h>
#include <stdalign.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

#include "tests/cuda/double/machine.h"

enum {
    MAX_THREADS = 1024,
    MAX_GRID_YZ = 65535,
    MAX_JOB_BYTES = 32764,
    MAX_SHARED_BYTES = 48 << 10,
    GUARD_BYTES = 64 << 10, /* whole pages on any system */
    STACK_BYTES = 128 << 10,
    AT_END = 0 /* in place of a barrier's line */
};

typedef struct {
    Work work;
    DoubleLaunch launch;
    bool broken;
    alignas(16) char job[];
} Kernel;

/* For __builtin_setjmp, which saves three registers where swapcontext makes system calls. */
typedef struct {
    void *slots[5];
} Context;

DoubleIndex cuda_double_thread, cuda_double_block;

static const Kernel *running;
static sigjmp_buf abandon;
static Context scheduler, fibres[MAX_THREADS];
static char *stacks[MAX_THREADS];
static unsigned fibres_started;
static unsigned order[MAX_THREADS];
static int stopped_at;
static char *shared_end, *shared;

static _Noreturn void fail(const char *what) {
    machine_fault(cudaErrorIllegalAddress, "%s on device %d, block (%u, %u, %u), thread %u: %s",
                  running->launch.name, running->work.device, cuda_double_block.x,
                  cuda_double_block.y, cuda_double_block.z, cuda_double_thread.x, what);
    fibres_started = 0;
    siglongjmp(abandon, 1);
}

static void on_illegal_address(int signal) {
    (void)signal;
    fail("illegal address");
}

static char *map_between_guards(size_t bytes) {
    char *start =
        mmap(NULL, bytes + 2 * (size_t)GUARD_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED || mprotect(start + GUARD_BYTES, bytes, PROT_READ | PROT_WRITE) != 0)
        fail("the host is out of memory");
    return start + GUARD_BYTES;
}

void *cuda_double_shared(size_t bytes) {
    if (shared)
        return shared;
    if (bytes > MAX_SHARED_BYTES)
        fail("more than 48 KiB of shared memory");
    if (!shared_end)
        shared_end = map_between_guards(GUARD_BYTES) + GUARD_BYTES;
    shared = shared_end - (bytes + 15) / 16 * 16;
    machine_poison(shared, bytes);
    return shared;
}

__attribute__((noinline)) static void jump(Context *to) {
    __builtin_longjmp(to->slots, 1);
}

__attribute__((noinline)) static void transfer(Context *from, Context *to) {
    if (!__builtin_setjmp(from->slots))
        jump(to);
}

void cuda_double_barrier(int line) {
    if (!running->launch.has_barriers)
        fail("a barrier in a kernel that was launched as barrier-free");
    if (machine_settings.drop_barriers && line != AT_END)
        return;
    stopped_at = line;
    transfer(&fibres[cuda_double_thread.x], &scheduler);
}

static void fibre_main(void) {
    transfer(&fibres[fibres_started], &scheduler);
    for (;;) {
        running->launch.run_thread(running->launch.kernel, running->job);
        cuda_double_barrier(AT_END);
    }
}

/* The stacks are staggered, or their tops would all share a few cache sets. */
__attribute__((noinline)) static void start_fibre(void) {
    static ucontext_t context;
    if (!stacks[fibres_started])
        stacks[fibres_started] = map_between_guards(STACK_BYTES);
    getcontext(&context);
    context.uc_stack = (stack_t){.ss_sp = stacks[fibres_started],
                                 .ss_size = STACK_BYTES - (size_t)(fibres_started % 128) * 448};
    makecontext(&context, fibre_main, 0);
    if (!__builtin_setjmp(scheduler.slots))
        setcontext(&context);
    fibres_started++;
}

/* Takes every thread to its next barrier, and returns that barrier's line. */
static int run_phase(const DoubleLaunch *launch) {
    unsigned count = launch->threads;
    unsigned place = (unsigned)machine_random(count);
    unsigned stride = machine_random(2) ? 1 : count - 1;
    int line = AT_END;
    for (unsigned i = 0; i < count; i++) {
        cuda_double_thread.x = order[place];
        place += place + stride < count ? stride : stride - count;
        if (!launch->has_barriers) {
            launch->run_thread(launch->kernel, running->job);
            continue;
        }
        transfer(&scheduler, &fibres[cuda_double_thread.x]);
        if (i > 0 && stopped_at != line)
            fail("the block's threads do not all reach the same barrier");
        line = stopped_at;
    }
    return line;
}

static uint64_t common_divisor(uint64_t a, uint64_t b) {
    return b ? common_divisor(b, a % b) : a;
}

static void run_grid(const DoubleLaunch *launch) {
    while (launch->has_barriers && fibres_started < launch->threads)
        start_fibre();
    for (unsigned i = 0; i < launch->threads; i++) {
        unsigned other = (unsigned)machine_random(i + 1);
        order[i] = order[other];
        order[other] = i;
    }
    DoubleIndex grid = launch->grid;
    uint64_t count = (uint64_t)grid.x * grid.y * grid.z;
    uint64_t block = machine_random(count);
    uint64_t stride = 1 + machine_random(count);
    while (common_divisor(stride, count) != 1)
        stride++;
    for (uint64_t i = 0; i < count; i++, block = (block + stride) % count) {
        cuda_double_block =
            (DoubleIndex){block % grid.x, block / grid.x % grid.y, block / grid.x / grid.y};
        shared = NULL;
        while (run_phase(launch) != AT_END)
            continue;
    }
}

static WorkState run_kernel(Work *work) {
    running = (const Kernel *)work;
    const struct sigaction handler = {.sa_handler = on_illegal_address, .sa_flags = SA_NODEFER};
    struct sigaction previous;
    sigaction(SIGSEGV, &handler, &previous);
    memory_open(work->device, true);
    if (!sigsetjmp(abandon, 0)) {
        if (running->broken)
            fail("illegal address (injected)");
        run_grid(&running->launch);
    }
    memory_open(running->work.device, false);
    sigaction(SIGSEGV, &previous, NULL);
    return WORK_DONE;
}

static bool is_mapped(char *address) {
    unsigned char resident;
    return mincore(address - (uintptr_t)address % (size_t)sysconf(_SC_PAGESIZE), 1, &resident) == 0;
}

/* A job's fields are unknown here, so any word that is the address of mapped memory is a pointer.
 * Small words are skipped: they are counts, even where a program is loaded low. */
static cudaError_t check_pointers(const char *name, const char *job, size_t bytes, int device) {
    for (size_t offset = 0; offset + sizeof(char *) <= bytes; offset += sizeof(char *)) {
        char *word;
        memcpy((void *)&word, job + offset, sizeof word);
        if ((uintptr_t)word >> 46 != 1 || (uintptr_t)word % 4 != 0)
            continue;
        int owner = memory_owner(word, 0);
        if (owner == OWNER_NONE ? is_mapped(word) : owner != device && owner != OWNER_PINNED)
            return machine_fault(
                cudaErrorIllegalAddress, "%s on device %d: byte %zu of its parameter points to %s",
                name, device, offset, owner == OWNER_NONE ? "host memory" : "another device");
    }
    return cudaSuccess;
}

static cudaError_t enqueue(const DoubleLaunch *launch, const void *job, size_t job_bytes,
                           cudaStream_t stream) {
    DoubleIndex grid = launch->grid;
    if (launch->threads - 1 >= MAX_THREADS || grid.x - 1 >= INT32_MAX ||
        grid.y - 1 >= MAX_GRID_YZ || grid.z - 1 >= MAX_GRID_YZ || job_bytes > MAX_JOB_BYTES)
        return machine_fault(cudaErrorInvalidConfiguration,
                             "%s is outside the launch limits: grid (%u, %u, %u), %u threads, %zu "
                             "bytes of parameters",
                             launch->name, grid.x, grid.y, grid.z, launch->threads, job_bytes);
    if (stream_device(stream) != machine_device())
        return machine_fault(cudaErrorInvalidResourceHandle,
                             "%s is launched from device %d into a stream of device %d",
                             launch->name, machine_device(), stream_device(stream));
    if (check_pointers(launch->name, job, job_bytes, machine_device()))
        return machine_error();
    Kernel *kernel = machine_new(sizeof *kernel + job_bytes);
    kernel->work.advance = run_kernel;
    kernel->launch = *launch;
    kernel->broken = ++machine_counts.launches == machine_settings.break_launch;
    memcpy(kernel->job, job, job_bytes);
    return stream_push(stream, &kernel->work);
}

void cuda_double_enqueue(const DoubleLaunch *launch, const void *job, size_t job_bytes,
                         cudaStream_t stream) {
    machine_leave(machine_enter() ?: enqueue(launch, job, job_bytes, stream));
}

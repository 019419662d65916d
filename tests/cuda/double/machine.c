/* Settings, faults, and the devices. */
#include "tests/cuda/double/machine.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "tests/support/random.h"

DoubleSettings machine_settings;
DoubleCounts machine_counts;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static TestRandom generator;
static cudaError_t sticky_error;
static char fault[512];
static _Thread_local int current_device;
static _Thread_local cudaError_t last_error;

static uint64_t setting(const char *variable, uint64_t otherwise) {
    const char *text = getenv(variable);
    return text ? strtoull(text, NULL, 0) : otherwise;
}

__attribute__((constructor)) static void read_settings(void) {
    machine_settings = (DoubleSettings){
        .seed = setting("CUDA_DOUBLE_SEED", 1),
        .devices = setting("CUDA_DOUBLE_DEVICES", 4),
        .driver = setting("CUDA_DOUBLE_DRIVER", CUDART_VERSION),
        .architecture = setting("CUDA_DOUBLE_ARCHITECTURE", 80),
        .memory = setting("CUDA_DOUBLE_MEMORY", UINT64_C(1) << 32),
        .queue = setting("CUDA_DOUBLE_QUEUE", 1024),
        .patience = setting("CUDA_DOUBLE_PATIENCE", 60),
        .nccl = setting("CUDA_DOUBLE_NCCL", 22809),
        .report = setting("CUDA_DOUBLE_REPORT", 0),
        .drop_waits = setting("CUDA_DOUBLE_DROP_WAITS", 0),
        .drop_barriers = setting("CUDA_DOUBLE_DROP_BARRIERS", 0),
        .victim = setting("CUDA_DOUBLE_VICTIM", 0),
        .stall_group = setting("CUDA_DOUBLE_STALL_GROUP", 0),
        .break_group = setting("CUDA_DOUBLE_BREAK_GROUP", 0),
        .corrupt_group = setting("CUDA_DOUBLE_CORRUPT_GROUP", 0),
        .break_launch = setting("CUDA_DOUBLE_BREAK_LAUNCH", 0),
    };
    if (machine_settings.devices > MAX_DEVICES)
        machine_settings.devices = MAX_DEVICES;
    generator.state = machine_settings.seed;
}

__attribute__((destructor)) static void report_counts(void) {
    if (!machine_settings.report)
        return;
    const DoubleCounts *counts = &machine_counts;
    uint64_t not_freed = 0;
    for (int device = 0; device < MAX_DEVICES; device++) {
        not_freed += counts->allocated_bytes[device];
        fprintf(stderr, "CUDA double: peak bytes on %d = %" PRIu64 "\n", device,
                counts->peak_bytes[device]);
    }
    fprintf(stderr, "CUDA double: bytes not freed = %" PRIu64 "\n", not_freed);
    fprintf(stderr, "CUDA double: launches = %" PRIu64 "\n", counts->launches);
    fprintf(stderr, "CUDA double: allocations = %" PRIu64 "\n", counts->allocations);
    fprintf(stderr, "CUDA double: synchronisations = %" PRIu64 "\n", counts->synchronisations);
}

DoubleSettings *double_settings(void) {
    return &machine_settings;
}

void double_restart(uint64_t seed) {
    machine_enter();
    streams_drop_work();
    generator.state = machine_settings.seed = seed;
    sticky_error = last_error = cudaSuccess;
    fault[0] = '\0';
    machine_leave(cudaSuccess);
}

const char *double_fault(void) {
    return fault;
}

DoubleCounts double_counts(void) {
    machine_enter();
    DoubleCounts counts = machine_counts;
    machine_leave(cudaSuccess);
    return counts;
}

cudaError_t machine_error(void) {
    if (machine_settings.driver < CUDART_VERSION)
        return cudaErrorInsufficientDriver;
    return machine_settings.devices ? sticky_error : cudaErrorNoDevice;
}

cudaError_t machine_enter(void) {
    pthread_mutex_lock(&lock);
    return machine_error();
}

cudaError_t machine_leave(cudaError_t error) {
    pthread_mutex_unlock(&lock);
    if (error && error != cudaErrorNotReady)
        last_error = error;
    return error;
}

void machine_pause(void) {
    pthread_mutex_unlock(&lock);
    nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
    pthread_mutex_lock(&lock);
}

cudaError_t machine_fault(cudaError_t error, const char *format, ...) {
    if (sticky_error)
        return sticky_error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fault, sizeof fault, format, arguments);
    va_end(arguments);
    fprintf(stderr, "CUDA double, seed %" PRIu64 ": %s\n", machine_settings.seed, fault);
    return sticky_error = error;
}

int machine_device(void) {
    return current_device;
}

uint64_t machine_random(uint64_t bound) {
    return random_below(&generator, bound);
}

/* No word is a residue, and neighbours differ. */
void machine_poison(void *memory, size_t bytes) {
    uint64_t *words = memory;
    uint64_t word = random_u64(&generator);
    for (size_t i = 0; i < bytes / sizeof word; i++, word += UINT64_C(0x9e3779b97f4a7c15))
        words[i] = word | UINT64_C(1) << 63;
    memset(words + bytes / sizeof word, 0xa5, bytes % sizeof word);
}

void *machine_new(size_t bytes) {
    void *memory = calloc(1, bytes);
    if (!memory) {
        fputs("CUDA double: out of memory\n", stderr);
        abort();
    }
    return memory;
}

double machine_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

cudaError_t cudaDriverGetVersion(int *version) {
    *version = (int)machine_settings.driver;
    return cudaSuccess;
}

/* As in CUDA, a failure leaves the count unwritten. */
cudaError_t cudaGetDeviceCount(int *count) {
    cudaError_t error = machine_enter();
    if (!error)
        *count = (int)machine_settings.devices;
    return machine_leave(error);
}

static cudaError_t check_device(int device) {
    return device >= 0 && device < (int)machine_settings.devices ? cudaSuccess
                                                                 : cudaErrorInvalidDevice;
}

cudaError_t cudaGetDeviceProperties(struct cudaDeviceProp *properties, int device) {
    *properties = (struct cudaDeviceProp){.name = "host double",
                                          .totalGlobalMem = machine_settings.memory,
                                          .major = (int)machine_settings.architecture / 10,
                                          .minor = (int)machine_settings.architecture % 10,
                                          .multiProcessorCount = 108};
    return machine_leave(machine_enter() ?: check_device(device));
}

cudaError_t cudaSetDevice(int device) {
    if (!check_device(device))
        current_device = device;
    return machine_leave(machine_enter() ?: check_device(device));
}

cudaError_t cudaGetDevice(int *device) {
    *device = current_device;
    return machine_leave(machine_enter());
}

cudaError_t cudaGetLastError(void) {
    cudaError_t error = machine_enter() ?: last_error;
    last_error = machine_leave(cudaSuccess);
    return error;
}

const char *cudaGetErrorString(cudaError_t error) {
    switch (error) {
    case cudaSuccess:
        return "no error";
    case cudaErrorMemoryAllocation:
        return "out of memory";
    case cudaErrorInsufficientDriver:
        return "the driver is missing or too old";
    case cudaErrorNoDevice:
        return "no device";
    case cudaErrorInvalidDevice:
        return "invalid device ordinal";
    case cudaErrorNotReady:
        return "not ready";
    default:
        return fault;
    }
}

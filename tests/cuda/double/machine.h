/* The double's state. One lock guards it, and deferred work runs under that lock, on whichever
 * thread happens to be waiting or polling. */
#ifndef AEGIS_TESTS_CUDA_DOUBLE_MACHINE_H
#define AEGIS_TESTS_CUDA_DOUBLE_MACHINE_H

#include <cuda_runtime_api.h>
#include <stdbool.h>

#include "tests/cuda/double/control.h"

enum {
    MAX_DEVICES = 8
};

typedef enum {
    WORK_BLOCKED,
    WORK_ADVANCED,
    WORK_DONE
} WorkState;

/* The head of a malloc'd record, which its stream frees. */
typedef struct Work {
    WorkState (*advance)(struct Work *work);
    struct Work *next;
    int device;
} Work;

extern DoubleSettings machine_settings;
extern DoubleCounts machine_counts;

/* machine.c. An API call is `return machine_leave(machine_enter() ?: body())`. */
cudaError_t machine_enter(void);
cudaError_t machine_leave(cudaError_t error);
void machine_pause(void); /* lets other threads in */
cudaError_t machine_error(void);
cudaError_t machine_fault(cudaError_t error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
int machine_device(void); /* the calling thread's */
uint64_t machine_random(uint64_t bound);
void machine_poison(void *memory, size_t bytes);
void *machine_new(size_t bytes); /* zeroed */
double machine_seconds(void);

/* memory.c */
enum {
    OWNER_PINNED = -1,
    OWNER_NONE = -2
};
int memory_owner(const void *start, size_t bytes); /* of the allocation that holds all of them */
/* Lets this thread touch a device's memory. False where the processor has no protection keys. */
bool memory_open(int device, bool open);

/* streams.c */
int stream_device(cudaStream_t stream);
cudaError_t stream_push(cudaStream_t stream, Work *work);
bool stream_is_full(cudaStream_t stream);
cudaError_t stream_finish(cudaStream_t stream);
cudaError_t streams_finish_device(int device);
void streams_run_some(void);
void streams_drop_work(void);

#endif

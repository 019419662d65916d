/* How far a stream has got, and when. The thread that issues its work adds a mark, a timing event,
 * behind an instruction; the monitor retires the marks that the GPU has passed. */
#ifndef AEGIS_RUNTIME_CUDA_MARKS_H
#define AEGIS_RUNTIME_CUDA_MARKS_H

#include <cuda_runtime_api.h>
#include <stdatomic.h>

#include "base/status.h"
#include "runtime/profile.h"

enum {
    MARK_CAPACITY = 2048
};

typedef enum {
    MARK_ORIGIN,     /* starts a run's clock */
    MARK_IN_CALL,    /* only shows that a long call advances */
    MARK_EXCHANGED,  /* behind an exchange of a split plan */
    MARK_IN_ROUTINE, /* behind `op`, which is in a routine */
    MARK_IN_STREAM   /* behind `op`, which is the stream's own */
} MarkKind;

typedef struct {
    MarkKind kind;
    const Instruction *op;
    ProfileRow *profile;
    double start, end; /* once retired: the times of the last mark and this one, by clock_seconds */
} Mark;

/* A ring with one writer and one reader. */
typedef struct {
    cudaEvent_t events[MARK_CAPACITY];
    Mark marks[MARK_CAPACITY];
    atomic_uint_fast64_t added, retired;
} Marks;

/* On the calling thread's device. `marks` starts zeroed; destroy it even after a failure. */
MUST_USE Status marks_create(Marks *marks);
void marks_destroy(Marks *marks);

bool marks_full(const Marks *marks);

/* Needs room. An origin needs an idle stream, so that the GPU passes it at once. */
MUST_USE Status marks_add(Marks *marks, cudaStream_t stream, Mark mark);

/* Never waits. `*passed` says whether `*out` was set. */
MUST_USE Status marks_retire(Marks *marks, Mark *out, bool *passed);

#endif

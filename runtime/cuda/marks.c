#include "runtime/cuda/marks.h"

#include "base/units.h"
#include "runtime/cuda/errors.h"

Status marks_create(Marks *marks) {
    for (uint32_t i = 0; i < MARK_CAPACITY; i++)
        TRY(CUDA(cudaEventCreateWithFlags(&marks->events[i], cudaEventDefault)));
    return STATUS_OK;
}

void marks_destroy(Marks *marks) {
    for (uint32_t i = 0; i < MARK_CAPACITY && marks->events[i]; i++)
        cudaEventDestroy(marks->events[i]);
}

/* The mark retired last keeps its place, because the next one is timed from it. */
bool marks_full(const Marks *marks) {
    return marks->added - marks->retired >= MARK_CAPACITY - 1;
}

Status marks_add(Marks *marks, cudaStream_t stream, Mark mark) {
    uint64_t place = marks->added % MARK_CAPACITY;
    TRY(CUDA(cudaEventRecord(marks->events[place], stream)));
    if (mark.kind == MARK_ORIGIN)
        mark.start = mark.end = clock_seconds();
    marks->marks[place] = mark;
    marks->added++;
    return STATUS_OK;
}

Status marks_retire(Marks *marks, Mark *out, bool *passed) {
    *passed = false;
    if (marks->retired == marks->added)
        return STATUS_OK;
    uint64_t place = marks->retired % MARK_CAPACITY;
    cudaError_t error = cudaEventQuery(marks->events[place]);
    if (error == cudaErrorNotReady)
        return STATUS_OK;
    TRY(cuda_status(error, "cudaEventQuery"));

    Mark *mark = &marks->marks[place];
    if (mark->kind != MARK_ORIGIN) {
        uint64_t before = (place + MARK_CAPACITY - 1) % MARK_CAPACITY;
        float milliseconds = 0;
        TRY(CUDA(cudaEventElapsedTime(&milliseconds, marks->events[before], marks->events[place])));
        mark->start = marks->marks[before].end;
        mark->end = mark->start + 1e-3 * milliseconds;
    }
    *out = *mark;
    *passed = true;
    marks->retired++;
    return STATUS_OK;
}

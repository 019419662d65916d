/* Device and pinned memory, and copies. An allocation is poisoned and lies between guard pages.
 * With protection keys, only work that runs on a device can touch that device's memory. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/cuda/double/machine.h"

enum {
    ALIGNMENT = 256
};

typedef struct Allocation {
    struct Allocation *next;
    char *mapping, *start;
    size_t mapped, bytes;
    int owner;
} Allocation;

typedef struct {
    Work work;
    void *dst;
    const void *src; /* NULL to fill with `value` */
    size_t bytes;
    int value;
    char staged[];
} Copy;

static Allocation *allocations;
static int protection_keys[MAX_DEVICES];

__attribute__((constructor)) static void allocate_keys(void) {
    for (int device = 0; device < MAX_DEVICES; device++)
        protection_keys[device] = pkey_alloc(0, PKEY_DISABLE_ACCESS);
}

bool memory_open(int device, bool open) {
    return device >= 0 && protection_keys[device] >= 0 &&
           pkey_set(protection_keys[device], open ? 0 : PKEY_DISABLE_ACCESS) == 0;
}

int memory_owner(const void *start, size_t bytes) {
    for (const Allocation *each = allocations; each; each = each->next) {
        uintptr_t offset = (uintptr_t)start - (uintptr_t)each->start;
        if (offset <= each->bytes && bytes <= each->bytes - offset)
            return each->owner;
    }
    return OWNER_NONE;
}

static size_t round_up(size_t bytes, size_t unit) {
    return (bytes + unit - 1) / unit * unit;
}

static cudaError_t allocate(void **memory, size_t bytes, int owner) {
    if (owner >= 0 && bytes > machine_settings.memory - machine_counts.allocated_bytes[owner])
        return cudaErrorMemoryAllocation;
    *memory = NULL;
    if (bytes == 0)
        return cudaSuccess;
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    size_t usable = round_up(bytes, page);
    char *mapping = mmap(NULL, usable + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED || mprotect(mapping + page, usable, PROT_READ | PROT_WRITE) != 0)
        return cudaErrorMemoryAllocation;
    machine_poison(mapping + page, usable);
    if (owner >= 0 && protection_keys[owner] >= 0)
        pkey_mprotect(mapping + page, usable, PROT_READ | PROT_WRITE, protection_keys[owner]);

    *memory = mapping + page + usable - round_up(bytes, ALIGNMENT);
    Allocation *allocation = machine_new(sizeof *allocation);
    *allocation = (Allocation){allocations, mapping, *memory, usable + 2 * page, bytes, owner};
    allocations = allocation;
    machine_counts.allocations++;
    if (owner < 0)
        return cudaSuccess;
    machine_counts.allocated_bytes[owner] += bytes;
    if (machine_counts.peak_bytes[owner] < machine_counts.allocated_bytes[owner])
        machine_counts.peak_bytes[owner] = machine_counts.allocated_bytes[owner];
    return cudaSuccess;
}

/* Does not wait for work that uses the memory, since CUDA need not. */
static cudaError_t release(void *memory, bool pinned) {
    machine_enter();
    Allocation **link = &allocations;
    while (*link && ((*link)->start != memory || ((*link)->owner == OWNER_PINNED) != pinned))
        link = &(*link)->next;
    Allocation *found = *link;
    if (found) {
        *link = found->next;
        if (!pinned)
            machine_counts.allocated_bytes[found->owner] -= found->bytes;
        munmap(found->mapping, found->mapped);
        free(found);
    } else if (memory) {
        machine_fault(cudaErrorInvalidValue, "freeing %p, which is no %s allocation", memory,
                      pinned ? "pinned" : "device");
    }
    return machine_leave(machine_error());
}

cudaError_t cudaMalloc(void **memory, size_t bytes) {
    return machine_leave(machine_enter() ?: allocate(memory, bytes, machine_device()));
}

cudaError_t cudaMallocHost(void **memory, size_t bytes) {
    return machine_leave(machine_enter() ?: allocate(memory, bytes, OWNER_PINNED));
}

cudaError_t cudaFree(void *memory) {
    return release(memory, false);
}

cudaError_t cudaFreeHost(void *memory) {
    return release(memory, true);
}

cudaError_t cudaMemGetInfo(size_t *free_bytes, size_t *total_bytes) {
    cudaError_t error = machine_enter();
    *total_bytes = machine_settings.memory;
    *free_bytes = *total_bytes - machine_counts.allocated_bytes[machine_device()];
    return machine_leave(error);
}

static WorkState run_copy(Work *work) {
    Copy *copy = (Copy *)work;
    memory_open(work->device, true);
    if (copy->src)
        memcpy(copy->dst, copy->src, copy->bytes);
    else
        memset(copy->dst, copy->value, copy->bytes);
    memory_open(work->device, false);
    return WORK_DONE;
}

static cudaError_t check_side(const void *start, size_t bytes, bool on_device, int device) {
    int owner = memory_owner(start, bytes);
    if (on_device && owner != device)
        return machine_fault(cudaErrorInvalidValue,
                             "a copy's %zu bytes are not within an allocation of device %d", bytes,
                             device);
    if (!on_device && (owner >= 0 || owner != memory_owner(start, 1)))
        return machine_fault(cudaErrorInvalidValue,
                             "a copy's %zu host bytes are on a device, or overrun a pinned buffer",
                             bytes);
    return cudaSuccess;
}

/* Pinned memory is read and written when the copy runs. A pageable source is read at once but lands
 * later; a pageable destination makes the host wait for the stream. */
static cudaError_t push_copy(void *dst, const void *src, size_t bytes, enum cudaMemcpyKind kind,
                             cudaStream_t stream) {
    int device = stream_device(stream);
    if (bytes == 0)
        return cudaSuccess;
    if (check_side(dst, bytes, kind != cudaMemcpyDeviceToHost, device) ||
        check_side(src, bytes, kind != cudaMemcpyHostToDevice, device))
        return machine_error();
    if ((uintptr_t)dst < (uintptr_t)src + bytes && (uintptr_t)src < (uintptr_t)dst + bytes)
        return machine_fault(cudaErrorInvalidValue, "a copy's source and destination overlap");

    bool staged = memory_owner(src, bytes) == OWNER_NONE;
    Copy *copy = machine_new(sizeof *copy + (staged ? bytes : 0));
    *copy = (Copy){.work.advance = run_copy, .dst = dst, .src = src, .bytes = bytes};
    if (staged) {
        copy->src = memcpy(copy->staged, src, bytes);
        machine_counts.synchronisations++;
    }
    cudaError_t error = stream_push(stream, &copy->work);
    return error || memory_owner(dst, bytes) != OWNER_NONE ? error : stream_finish(stream);
}

cudaError_t cudaMemcpyAsync(void *dst, const void *src, size_t bytes, enum cudaMemcpyKind kind,
                            cudaStream_t stream) {
    return machine_leave(machine_enter() ?: push_copy(dst, src, bytes, kind, stream));
}

/* On the default stream, which is not ordered against the others. */
cudaError_t cudaMemcpy(void *dst, const void *src, size_t bytes, enum cudaMemcpyKind kind) {
    cudaError_t error = machine_enter() ?: push_copy(dst, src, bytes, kind, NULL);
    if (!error && (memory_owner(dst, 1) == OWNER_PINNED || memory_owner(src, 1) == OWNER_PINNED))
        error = stream_finish(NULL);
    return machine_leave(error);
}

static cudaError_t push_fill(void *dst, int value, size_t bytes, cudaStream_t stream) {
    if (bytes == 0 || check_side(dst, bytes, true, stream_device(stream)))
        return machine_error();
    Copy *copy = machine_new(sizeof *copy);
    *copy = (Copy){.work.advance = run_copy, .dst = dst, .bytes = bytes, .value = value};
    return stream_push(stream, &copy->work);
}

cudaError_t cudaMemsetAsync(void *dst, int value, size_t bytes, cudaStream_t stream) {
    return machine_leave(machine_enter() ?: push_fill(dst, value, bytes, stream));
}

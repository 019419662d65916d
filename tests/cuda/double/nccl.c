/* NCCL's sends and receives. Ranks meet in shared memory, so they may be threads or processes.
 * Nothing is buffered: a send ends only when its receive has taken the last word. Communicators
 * must be non-blocking, and a group often stays "in progress", not yet on its stream, for some
 * polls. */
#include <fcntl.h>
#include <nccl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/cuda/double/machine.h"

enum {
    CHUNK_WORDS = 16384,
    MAX_TRANSFERS = 256
};

/* From one rank to another. The sender fills it and the receiver empties it. */
typedef struct {
    atomic_bool full;
    size_t count;
    ncclDataType_t type;
    uint64_t words[CHUNK_WORDS];
} Channel;

typedef struct {
    atomic_int joined, rank_count;
    atomic_int ranks_on[MAX_DEVICES];
    Channel channels[MAX_DEVICES][MAX_DEVICES];
} Meeting;

typedef struct {
    uint64_t *words;
    size_t count, moved;
    ncclDataType_t type;
    int peer;
    bool sending, ended;
} Transfer;

typedef struct {
    Work work;
    ncclComm_t comm;
    cudaStream_t stream;
    uint64_t number;
    int count;
    Transfer transfers[MAX_TRANSFERS];
} Group;

struct ncclComm {
    Meeting *meeting;
    int rank, rank_count, device;
    bool ready, aborted;
    ncclResult_t error;
    Group *unlaunched;
    uint64_t groups_launched, groups_ended;
    ncclComm_t aborted_before;
};

/* Aborted communicators are kept, so that a later use is caught, and listed, so that the leak
 * checker reports only the others. */
static ncclComm_t last_aborted;

static _Thread_local int depth;
static _Thread_local Group *open_group;

static ncclResult_t leave(ncclResult_t result) {
    machine_leave(cudaSuccess);
    return result;
}

#define MISUSE(...) (machine_fault(cudaErrorLaunchFailure, "NCCL: " __VA_ARGS__), ncclInvalidUsage)

ncclResult_t ncclGetVersion(int *version) {
    *version = (int)machine_settings.nccl;
    return ncclSuccess;
}

const char *ncclGetErrorString(ncclResult_t result) {
    return result == ncclRemoteError ? "remote error (injected)" : double_fault();
}

ncclResult_t ncclGetUniqueId(ncclUniqueId *id) {
    static atomic_uint made;
    snprintf(id->internal, sizeof id->internal, "/aegis-nccl-double-%d-%u-%.6f", (int)getpid(),
             made++, machine_seconds());
    return ncclSuccess;
}

static Meeting *map_meeting(const char *name) {
    int file = shm_open(name, O_RDWR | O_CREAT, 0600);
    if (file < 0)
        return NULL;
    void *memory = ftruncate(file, sizeof(Meeting)) != 0
                       ? MAP_FAILED
                       : mmap(NULL, sizeof(Meeting), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    return memory == MAP_FAILED ? NULL : memory;
}

static ncclResult_t join(ncclComm_t *out, int rank_count, const char *name, int rank) {
    if (rank < 0 || rank >= rank_count || rank_count > MAX_DEVICES)
        return MISUSE("rank %d of %d", rank, rank_count);
    Meeting *meeting = map_meeting(name);
    if (!meeting)
        return ncclSystemError;
    ncclComm_t comm = *out = machine_new(sizeof **out);
    *comm = (struct ncclComm){
        .meeting = meeting, .rank = rank, .rank_count = rank_count, .device = machine_device()};
    int others_count = atomic_exchange(&meeting->rank_count, rank_count);
    if (meeting->ranks_on[comm->device]++)
        comm->error = MISUSE("two ranks are on device %d", comm->device);
    if (others_count && others_count != rank_count)
        comm->error = MISUSE("the ranks disagree on their number");
    if (++meeting->joined == rank_count)
        shm_unlink(name);
    machine_counts.allocations++;
    return ncclInProgress;
}

ncclResult_t ncclCommInitRankConfig(ncclComm_t *out, int rank_count, ncclUniqueId id, int rank,
                                    ncclConfig_t *config) {
    machine_enter();
    if (config->size < sizeof *config || config->magic != 0xcafebeef)
        return leave(MISUSE("a configuration was not initialised"));
    if (config->blocking)
        return leave(MISUSE("a blocking communicator cannot be aborted safely"));
    if (open_group)
        return leave(MISUSE("initialisation shares a group with traffic"));
    return leave(join(out, rank_count, id.internal, rank));
}

static size_t next_chunk(const Transfer *transfer) {
    size_t left = transfer->count - transfer->moved;
    return left < CHUNK_WORDS ? left : CHUNK_WORDS;
}

static bool advance_send(Transfer *transfer, Channel *channel) {
    if (channel->full)
        return false;
    transfer->ended = transfer->moved == transfer->count;
    if (!transfer->ended) {
        channel->count = transfer->count;
        channel->type = transfer->type;
        memcpy(channel->words, transfer->words + transfer->moved, 8 * next_chunk(transfer));
        transfer->moved += next_chunk(transfer);
        channel->full = true;
    }
    return true;
}

static bool advance_receive(ncclComm_t comm, Transfer *transfer, Channel *channel) {
    if (!channel->full)
        return false;
    if (channel->count != transfer->count || channel->type != transfer->type) {
        comm->error =
            MISUSE("rank %d receives %zu of type %d, but rank %d sends %zu of type %d", comm->rank,
                   transfer->count, transfer->type, transfer->peer, channel->count, channel->type);
        return false;
    }
    memcpy(transfer->words + transfer->moved, channel->words, 8 * next_chunk(transfer));
    transfer->moved += next_chunk(transfer);
    transfer->ended = transfer->moved == transfer->count;
    channel->full = false;
    return true;
}

static bool is_injected(const Group *group, uint64_t number) {
    return (uint64_t)group->comm->rank == machine_settings.victim && group->number == number;
}

/* Transfers on one channel go in order; the channels advance together. */
static WorkState advance_transfers(Group *group) {
    ncclComm_t comm = group->comm;
    bool busy[2][MAX_DEVICES] = {0};
    bool advanced = false;
    bool ended = true;
    for (Transfer *each = group->transfers; each < group->transfers + group->count; each++) {
        Channel(*channels)[MAX_DEVICES] = comm->meeting->channels;
        if (each->ended || busy[each->sending][each->peer])
            continue;
        advanced |= each->sending ? advance_send(each, &channels[comm->rank][each->peer])
                                  : advance_receive(comm, each, &channels[each->peer][comm->rank]);
        if (each->ended && !each->sending && is_injected(group, machine_settings.corrupt_group))
            each->words[0] ^= 1;
        busy[each->sending][each->peer] = !each->ended;
        ended &= each->ended;
    }
    return ended ? WORK_DONE : advanced ? WORK_ADVANCED : WORK_BLOCKED;
}

/* A communicator's groups run in order, whatever their streams. */
static WorkState advance_group(Work *work) {
    Group *group = (Group *)work;
    ncclComm_t comm = group->comm;
    if (comm->aborted)
        return WORK_DONE;
    if (group->number != comm->groups_ended + 1 || is_injected(group, machine_settings.stall_group))
        return WORK_BLOCKED;
    if (is_injected(group, machine_settings.break_group))
        comm->error = ncclRemoteError;
    if (comm->error)
        return WORK_BLOCKED;
    memory_open(work->device, true);
    WorkState state = advance_transfers(group);
    memory_open(work->device, false);
    comm->groups_ended += state == WORK_DONE;
    return state;
}

static ncclResult_t poll(ncclComm_t comm) {
    if (comm->error)
        return comm->error;
    comm->ready = comm->meeting->joined >= comm->rank_count;
    Group *group = comm->unlaunched;
    if (group && !stream_is_full(group->stream) && machine_random(3) == 0) {
        comm->unlaunched = NULL;
        group->number = ++comm->groups_launched;
        if (stream_push(group->stream, &group->work))
            return comm->error = ncclUnhandledCudaError;
    } else if (group) {
        streams_run_some();
    }
    return comm->ready && !comm->unlaunched ? ncclSuccess : ncclInProgress;
}

ncclResult_t ncclCommGetAsyncError(ncclComm_t comm, ncclResult_t *result) {
    machine_enter();
    if (comm->aborted)
        return leave(MISUSE("rank %d is used after its abort", comm->rank));
    *result = poll(comm);
    return leave(ncclSuccess);
}

ncclResult_t ncclCommAbort(ncclComm_t comm) {
    machine_enter();
    if (comm->aborted)
        return leave(MISUSE("rank %d is used after its abort", comm->rank));
    comm->aborted = true;
    comm->aborted_before = last_aborted;
    last_aborted = comm;
    free(comm->unlaunched);
    munmap(comm->meeting, sizeof *comm->meeting);
    return leave(ncclSuccess);
}

static ncclResult_t check_group(const Group *group) {
    int rank = group->comm->rank;
    int unmatched_with_self = 0;
    for (const Transfer *a = group->transfers; a < group->transfers + group->count; a++) {
        if (a->peer == rank)
            unmatched_with_self += a->sending ? 1 : -1;
        for (const Transfer *b = group->transfers; b < a; b++)
            if (!(a->sending && b->sending) && a->words < b->words + b->count &&
                b->words < a->words + a->count)
                return MISUSE("a receive of rank %d overlaps another buffer of its group", rank);
    }
    return unmatched_with_self ? MISUSE("rank %d has an unmatched transfer with itself", rank)
                               : ncclSuccess;
}

static ncclResult_t close_group(void) {
    Group *group = open_group;
    open_group = NULL;
    if (!group)
        return ncclSuccess;
    ncclResult_t result = check_group(group);
    if (result) {
        free(group);
        return result;
    }
    group->comm->unlaunched = group;
    return poll(group->comm);
}

ncclResult_t ncclGroupStart(void) {
    depth++;
    return ncclSuccess;
}

ncclResult_t ncclGroupEnd(void) {
    machine_enter();
    if (depth == 0)
        return leave(MISUSE("a group ends that has not started"));
    return leave(--depth ? ncclSuccess : close_group());
}

static ncclResult_t add(Transfer transfer, ncclComm_t comm, cudaStream_t stream) {
    int rank = comm->rank;
    if (comm->aborted)
        return MISUSE("rank %d is used after its abort", rank);
    if (comm->error)
        return comm->error;
    if (!comm->ready || comm->unlaunched)
        return MISUSE("rank %d is used while a call is in progress", rank);
    if (transfer.peer < 0 || transfer.peer >= comm->rank_count || transfer.count == 0)
        return MISUSE("rank %d has %zu words for peer %d", rank, transfer.count, transfer.peer);
    if (stream_device(stream) != comm->device ||
        memory_owner(transfer.words, 8 * transfer.count) != comm->device)
        return MISUSE("a buffer or stream of rank %d is not on its device", rank);
    if (!open_group) {
        open_group = machine_new(sizeof *open_group);
        *open_group = (Group){.work.advance = advance_group, .comm = comm, .stream = stream};
    }
    if (open_group->comm != comm || open_group->stream != stream ||
        open_group->count == MAX_TRANSFERS)
        return MISUSE("a group of rank %d spans communicators or streams, or is too long", rank);
    open_group->transfers[open_group->count++] = transfer;
    return depth ? ncclSuccess : close_group();
}

ncclResult_t ncclSend(const void *buffer, size_t count, ncclDataType_t type, int peer,
                      ncclComm_t comm, cudaStream_t stream) {
    Transfer transfer = {(uint64_t *)buffer, count, .type = type, .peer = peer, .sending = true};
    return leave(machine_enter() ? ncclUnhandledCudaError : add(transfer, comm, stream));
}

ncclResult_t ncclRecv(void *buffer, size_t count, ncclDataType_t type, int peer, ncclComm_t comm,
                      cudaStream_t stream) {
    Transfer transfer = {buffer, count, .type = type, .peer = peer};
    return leave(machine_enter() ? ncclUnhandledCudaError : add(transfer, comm, stream));
}

/* Devices that are GPUs: all of a plan's in one process, or one in each rank of a job. */
#include "runtime/engine.h"

#include <stdlib.h>

#include "base/units.h"
#include "runtime/crew.h"
#include "runtime/cuda/errors.h"
#include "runtime/cuda/gpu.h"
#include "runtime/cuda/hardware.h"
#include "runtime/cuda/links.h"
#include "runtime/cuda/monitor.h"
#include "runtime/cuda/nccl_library.h"
#include "runtime/cuda/ops.h"
#include "runtime/streams.h"

enum {
    START_TIMEOUTS = 4 /* NCCL's start explores the machine, which alone can take many seconds */
};

struct EngineState {
    Site *site;
    uint32_t count;
    Gpu *gpus[PLAN_MAX_DEVICES];
    uint64_t *pinned[2]; /* by Role */
    bool keys_loaded;
    Status (*step)(Gpu *gpu); /* what on_each_gpu is doing */
};

/* GPUs [first, end) of this machine. */
typedef struct {
    int first, end;
} Ordinals;

static Status choose_gpus(const Plan *plan, const Job *job, Ordinals *out) {
    uint32_t visible = 0;
    TRY(hardware_count_gpus(&visible));
    if (!job && plan->device_count > visible)
        return status_error("the plan is for %u devices, but this machine shows %u GPU%s; compile "
                            "with --devices %u, or start a rank for each GPU with mpirun",
                            plan->device_count, visible, visible == 1 ? "" : "s", visible);
    /* A launcher may show each rank only its own GPU. */
    bool bound = visible == 1 && getenv("CUDA_VISIBLE_DEVICES");
    uint32_t first = job && !bound ? job_local_rank(job) : 0;
    if (first >= visible)
        return status_error("rank %u needs GPU %u of its machine, which shows only %u; start one "
                            "rank for each GPU",
                            job_rank(job), first, visible);
    *out = (Ordinals){(int)first, (int)(first + (job ? 1 : plan->device_count))};
    return STATUS_OK;
}

static Status check(const Plan *plan, const RunOptions *options) {
    Ordinals ordinals;
    TRY(choose_gpus(plan, options->job, &ordinals));
    GpuModel model;
    for (int ordinal = ordinals.first; ordinal < ordinals.end; ordinal++)
        TRY(hardware_describe(ordinal, &model));
    if (options->link_rate > 0)
        return status_error("--link-rate slows only the links of the CPU back end");
    Nccl nccl;
    return plan->device_count > 1 ? nccl_load(&nccl) : STATUS_OK;
}

static const char *kernels(const Site *site) {
    (void)site;
    return "gpu";
}

static Status add_memory(const Site *site, uint32_t first, uint32_t end, MemoryNeed *need) {
    const Ring *ring = &site->machine.plan->ring;
    CudaOpsMemory operations;
    TRY(cuda_ops_memory(ring, &operations));
    need->constants += (end - first) * operations.pinned_bytes;
    need->keys += (end - first) * ring_words(ring, GPU_UPLOAD_LIMBS, 2) * sizeof(uint64_t);
    return STATUS_OK;
}

static Status run_step(void *context, uint32_t member) {
    const EngineState *state = context;
    Gpu *gpu = state->gpus[member];
    return status_context(state->step(gpu), "device %u", gpu->device->rank);
}

static void abort_links(void *context) {
    const Transport *transport = &((const EngineState *)context)->site->machine.transport;
    if (transport->state)
        transport->ops->abort(transport->state);
}

static Status on_each_gpu(EngineState *state, Status (*step)(Gpu *gpu)) {
    state->step = step;
    return crew_run(state->count, run_step, abort_links, state);
}

static Status connect_gpu(Gpu *gpu) {
    const Machine *machine = &gpu->site->machine;
    uint32_t rank = gpu->device->rank;
    TRY(CUDA(cudaSetDevice(gpu->ordinal)));
    StreamKind kind = machine->plan->split.kind ? STREAM_COMPUTE : STREAM_COMMUNICATION;
    return links_connect(machine->transport.state, rank, gpu->streams[kind],
                         links_peers(machine->plan, rank),
                         START_TIMEOUTS * run_timeout(&gpu->site->options));
}

/* Moves the still unused words to pinned memory, so that loads and stores never hold up the host.
 */
static Status pin(EngineState *state, Role role, Ciphertexts *ciphertexts) {
    const Plan *plan = state->site->machine.plan;
    TRY(CUDA(cudaMallocHost((void **)&state->pinned[role],
                            ciphertexts_bytes(&plan->ring, &plan->packing, role))));
    uint64_t *next = state->pinned[role];
    for (uint32_t i = 0; i < ciphertexts->count; i++) {
        ciphertexts->items[i].words = next;
        next += ring_words(&plan->ring, ciphertexts->items[i].basis.count, 2);
    }
    return STATUS_OK;
}

static Status create_gpus(EngineState *state) {
    Site *site = state->site;
    Ordinals ordinals;
    TRY(choose_gpus(site->machine.plan, site->options.job, &ordinals));
    bool profiled = site->options.profile != NULL;
    if (site->options.job)
        TRY(job_broadcast(site->options.job, &profiled, sizeof profiled));
    for (int ordinal = ordinals.first; ordinal < ordinals.end; ordinal++) {
        TRY(gpu_create(site, site->first_device + state->count, ordinal,
                       &state->gpus[state->count]));
        state->gpus[state->count++]->profiled = profiled;
    }
    return CUDA(cudaSetDevice(ordinals.first));
}

static Status print_gpus(const EngineState *state, FILE *out) {
    for (uint32_t i = 0; i < state->count; i++) {
        const Gpu *gpu = state->gpus[i];
        GpuModel model;
        TRY(hardware_describe(gpu->ordinal, &model));
        fprintf(out, "device %u: GPU %d (%s, sm_%u), using %s of %s\n", gpu->device->rank,
                gpu->ordinal, model.name, model.architecture, human_bytes(gpu->memory_bytes).text,
                human_bytes(model.memory_bytes).text);
    }
    return STATUS_OK;
}

/* NCCL connects before the plan's memory is checked, because it takes some itself. */
static Status create(Site *site, EngineState **out) {
    ARENA_NEW(&site->arena, *out, 1);
    EngineState *state = *out;
    Job *job = site->options.job;
    state->site = site;
    site->machine.ops = &cuda_backend_ops;
    site->machine.queue_ops = &gpu_queue_ops;
    TRY(create_gpus(state));
    TRY(pin(state, ROLE_REQUEST, &site->request));
    TRY(pin(state, ROLE_RESPONSE, &site->response));
    TRY(on_each_gpu(state, gpu_open_streams));
    job_note_phase(job, "starting NCCL");
    if (job)
        job_barrier(job);
    TRY(links_create(site->machine.plan->device_count, job, &site->machine.transport));
    TRY(on_each_gpu(state, connect_gpu));
    job_note_phase(job, "loading the plan onto its GPU");
    TRY(on_each_gpu(state, gpu_load_plan));
    return site->options.progress ? print_gpus(state, site->options.progress) : STATUS_OK;
}

static Status prepare(EngineState *state) {
    if (!state->keys_loaded)
        TRY(on_each_gpu(state, gpu_load_keys));
    state->keys_loaded = true;
    return state->site->options.poison ? on_each_gpu(state, gpu_poison) : STATUS_OK;
}

static Status run(EngineState *state) {
    return streams_run(state->gpus[0]->device, state->count, monitor_run);
}

static Status copy(EngineState *state, uint32_t rank, uint64_t *dst, const uint64_t *src,
                   uint64_t words, bool to_device) {
    const Gpu *gpu = state->gpus[rank - state->site->first_device];
    cudaStream_t stream = gpu->streams[STREAM_COMPUTE];
    TRY(CUDA(cudaSetDevice(gpu->ordinal)));
    TRY(CUDA(cudaMemcpyAsync(dst, src, words * sizeof *dst,
                             to_device ? cudaMemcpyHostToDevice : cudaMemcpyDeviceToHost, stream)));
    return CUDA(cudaStreamSynchronize(stream));
}

static void destroy(EngineState *state) {
    abort_links(state);
    for (uint32_t i = 0; i < state->count; i++)
        gpu_destroy(state->gpus[i]);
    for (Role role = ROLE_REQUEST; role <= ROLE_RESPONSE && state->pinned[role]; role++)
        cudaFreeHost(state->pinned[role]);
}

const Engine cuda_engine = {"cuda",  check, kernels, add_memory, create,
                            prepare, run,   copy,    destroy};

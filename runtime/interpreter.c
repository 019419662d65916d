#include "runtime/interpreter.h"

#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "base/units.h"
#include "plans/opcodes.h"
#include "plans/operands.h"
#include "runtime/device_courier.h"
#include "runtime/plaintexts.h"

/* A running routine, or a stream: that has no caller. */
typedef struct Frame {
    uint64_t *memory;
    uint32_t block;
    const struct Frame *caller;
    const Instruction *call;
    uint32_t repetition;
} Frame;

typedef struct {
    Device *device;
    const Machine *machine;
    const Plan *plan;
    StreamKind kind;
    const QueueOps *queue_ops;
    BoundTerm *terms;    /* room for the plan's longest OP_COMBINE */
    Transfer *transfers; /* room for the stream's longest group */
    ProfileRow *profile; /* of the routine that the stream called last */
} Stream;

/* An argument is followed up through the callers, so a call needs no storage of its own. */
static uint64_t *resolve(const Frame *frame, Ref ref) {
    if (ref.space == REF_NONE)
        return NULL;
    uint64_t offset = ref.offset;
    for (; ref.space == REF_ARGUMENT && frame->caller; frame = frame->caller) {
        const CallArgument *argument = &frame->call->arguments[ref.index];
        ref = argument->ref;
        offset += ref.offset + frame->repetition * argument->stride;
    }
    return frame->memory + offset;
}

static Operand operand(const Frame *frame, Ref ref) {
    return (Operand){resolve(frame, ref), ref.polys};
}

static Plaintexts plaintexts(const Stream *stream, const Frame *frame, uint32_t index, Ref place) {
    const Encoding *encoding = &stream->plan->encodings[index];
    stream->device->resident_used[index] = encoding->resident;
    return (Plaintexts){
        .words = encoding->resident ? stream->device->resident[index] : resolve(frame, place),
        .basis = &stream->device->held_bases[encoding->basis],
        .rows = encoding->rows,
        .period = stream->plan->tables[encoding->table].period,
    };
}

static BoundTerm bind_term(const Stream *stream, const Frame *frame, const Term *term) {
    BoundTerm bound = {.kind = term->kind, .scalar = term->scalar, .a = operand(frame, term->a)};
    if (term->kind == TERM_PRODUCT)
        bound.b = operand(frame, term->b);
    if (term_has_plaintext(term)) {
        bound.plain = plaintexts(stream, frame, term->encoding, term->b);
        bound.row = term->row;
    }
    return bound;
}

/* The opcodes from OP_COMBINE to OP_RAISE, and OP_SCATTER. */
static void run_arithmetic(const Stream *stream, const Frame *frame, const Instruction *op) {
    const BackendOps *ops = stream->machine->ops;
    BackendDevice *backend = stream->device->backend;
    const Ring *ring = &stream->plan->ring;
    const Basis *basis = &ring->bases[op->basis];
    Operand dst = operand(frame, op->dst);
    Operand src = operand(frame, op->src);
    const uint64_t *addend = resolve(frame, op->addend);
    switch (op->opcode) {
    case OP_COMBINE:
        for (uint32_t i = 0; i < op->term_count; i++)
            stream->terms[i] = bind_term(stream, frame, &op->terms[i]);
        ops->combine(backend, basis, dst, stream->terms, op->term_count);
        break;
    case OP_MATMUL:
        ops->matmul(backend, basis, dst.words, src.words,
                    plaintexts(stream, frame, op->index, op->aux), op->rows, op->columns,
                    op->accumulate);
        break;
    case OP_DECOMPOSE:
        ops->decompose(backend, basis, &ring->gadgets[op->index], dst.words, src);
        break;
    case OP_KEY_SWITCH:
        stream->device->keys_used[op->index] = true;
        ops->key_switch(backend, basis, &ring->keys[op->index], stream->device->keys[op->index],
                        dst.words, src, resolve(frame, op->aux), addend);
        break;
    case OP_EXTEND:
        ops->extend(backend, basis, &ring->gadgets[op->index], dst.words, src);
        break;
    case OP_DIVIDE:
        ops->divide(backend, basis, &ring->bases[op->index], dst.words, src, addend);
        break;
    case OP_RAISE:
        ops->raise(backend, basis, &ring->bases[op->index], dst.words, src);
        break;
    default: {
        Courier courier = device_courier(stream->device);
        courier_scatter(&courier, basis, dst.words, src.words);
    }
    }
}

static void copy_ciphertext(const Stream *stream, const Frame *frame, const Instruction *op) {
    const Ring *ring = &stream->plan->ring;
    bool loads = op->opcode == OP_LOAD;
    const Ciphertexts *message = loads ? stream->machine->request : stream->machine->response;
    uint64_t *whole = message->items[op->index].words;
    uint64_t *held = resolve(frame, loads ? op->dst : op->src);
    PieceCursor cursor =
        pieces_of_ciphertext(device_share(stream->device), ring, &ring->bases[op->basis]);
    for (SharePiece piece; pieces_next(&cursor, &piece);)
        memcpy(loads ? held + piece.held : whole + piece.whole,
               loads ? whole + piece.whole : held + piece.held, piece.words * sizeof *held);
}

static Status take_exchange_failure(Device *device) {
    Status failure = device->exchange_failure;
    device->exchange_failure = STATUS_OK;
    return failure;
}

/* Any opcode but calls, transfers and groups. */
static Status run_simple(const Stream *stream, const Frame *frame, const Instruction *op) {
    Device *device = stream->device;
    const Machine *machine = stream->machine;
    switch (op->opcode) {
    case OP_LOAD:
    case OP_STORE:
        copy_ciphertext(stream, frame, op);
        break;
    case OP_ENCODE:
        return plaintexts_encode(stream->plan, &machine->encoder, op->index, frame->block,
                                 machine->ops, device->backend, resolve(frame, op->dst));
    case OP_RECORD:
        events_record(device->events, op->index);
        break;
    case OP_WAIT:
        events_wait(device->events, op->index);
        break;
    case OP_LAYER:
        progress_finish_layer(machine->progress, op->index);
        break;
    default:
        run_arithmetic(stream, frame, op);
        return take_exchange_failure(device);
    }
    return STATUS_OK;
}

/* The same, for a device with a queue. */
static Status issue_simple(const Stream *stream, const Frame *frame, const Instruction *op) {
    Queue *queue = stream->device->queue;
    if (!(opcode_info(op->opcode)->places & PLACE_ROUTINE))
        return stream->queue_ops->control(queue, stream->kind, op);
    TRY(run_simple(stream, frame, op));
    return frame->caller ? stream->queue_ops->issued_in_routine(queue, op, stream->profile)
                         : STATUS_OK;
}

/* A clock that stands still during exchanges. */
static double working_seconds(const Device *device) {
    return clock_seconds() - device->exchange_seconds;
}

static Status run_instruction(const Stream *stream, const Frame *frame, const Instruction *op);

/* The verifier bounds the recursion by PLAN_MAX_CALL_DEPTH. */
static Status run_call(const Stream *stream, const Frame *caller, const Instruction *call) {
    const Routine *routine = &stream->plan->routines[call->index];
    Frame frame = {resolve(caller, call->dst), caller->block + call->block, caller, call, 0};
    for (; frame.repetition < call->repeat; frame.repetition++)
        for (uint32_t i = 0; i < routine->code.count; i++) {
            if (events_stopped(stream->device->events))
                return STATUS_OK;
            TRY(status_context(run_instruction(stream, &frame, &routine->code.instructions[i]),
                               "in %s", routine->name));
        }
    return STATUS_OK;
}

static Status run_instruction(const Stream *stream, const Frame *frame, const Instruction *op) {
    if (op->opcode == OP_CALL)
        return run_call(stream, frame, op);
    if (stream->queue_ops)
        return issue_simple(stream, frame, op);
    double start = working_seconds(stream->device);
    Status status = run_simple(stream, frame, op);
    if (stream->profile) {
        stream->profile->seconds[op->opcode] += working_seconds(stream->device) - start;
        stream->profile->counts[op->opcode]++;
    }
    return status;
}

static void count_words_in_use(const Plan *plan, const Instruction *op, uint64_t *words_in_use) {
    MemoryOperand used;
    for (OperandCursor cursor = operands_of(plan, op); operands_next(&cursor, &used);)
        if (used.ref->offset + used.words > *words_in_use)
            *words_in_use = used.ref->offset + used.words;
}

static ProfileRow *profile_row(const Stream *stream, const Instruction *op) {
    if (op->opcode != OP_CALL)
        return &stream->device->profile[stream->plan->routine_count];
    ProfileRow *row = &stream->device->profile[op->index];
    row->calls += op->repeat;
    return row;
}

static Status blame(Status status, const Stream *stream, const Instruction *op) {
    status = status_context(status, "device %u, %s", stream->device->rank,
                            opcode_info(op->opcode)->name);
    if (op->line)
        status = status_context(status, "%s:%u", stream->plan->source_name, op->line);
    return status;
}

/* A group or a lone transfer. */
static Status run_transfers(const Stream *stream, const Instruction *op) {
    Device *device = stream->device;
    const Instruction *members = op->opcode == OP_GROUP ? op + 1 : op;
    uint32_t count = op->opcode == OP_GROUP ? op->index : 1;
    for (uint32_t i = 0; i < count; i++) {
        const Instruction *member = &members[i];
        stream->transfers[i] = (Transfer){.sends = member->opcode == OP_SEND,
                                          .peer = member->index,
                                          .words = device->arena + transfer_ref(member)->offset,
                                          .count = member->words};
        device->sent_words += member->opcode == OP_SEND ? member->words : 0;
    }
    const Transport *transport = &stream->machine->transport;
    return transport->ops->exchange(transport->state, device->rank, stream->transfers, count);
}

static void record_times(const Stream *stream, const Instruction *op, Interval whole,
                         Interval *times) {
    times[0] = whole;
    for (uint32_t i = 1; i < instruction_span(op); i++)
        times[i] = (Interval){stream->transfers[i - 1].start, stream->transfers[i - 1].end, 0};
}

static Status run_own(const Stream *stream, const Instruction *op) {
    const Frame frame = {.memory = stream->device->arena};
    return op->opcode == OP_GROUP || instruction_is_transfer(op)
               ? run_transfers(stream, op)
               : run_instruction(stream, &frame, op);
}

static Status run_own_now(const Stream *stream, const Instruction *op, uint32_t position) {
    const Machine *machine = stream->machine;
    Interval *times = stream->device->timeline.streams[stream->kind];
    job_note_instruction(machine->job, stream->plan, machine->progress->batch, stream->kind,
                         position);
    double start = clock_seconds(), waited = stream->device->exchange_seconds;
    TRY(run_own(stream, op));
    if (times)
        record_times(stream, op,
                     (Interval){start, clock_seconds(), stream->device->exchange_seconds - waited},
                     &times[position]);
    return STATUS_OK;
}

static Status issue_own(const Stream *stream, const Instruction *op) {
    TRY(run_own(stream, op));
    return stream->queue_ops->issued(stream->device->queue, stream->kind, op, stream->profile);
}

static Status run_stream(Stream *stream, const Code *code) {
    Device *device = stream->device;
    if (stream->queue_ops)
        TRY(status_context(stream->queue_ops->begin(device->queue, stream->kind), "device %u",
                           device->rank));
    const Span *span = &stream->machine->span;
    for (uint32_t i = span->from.positions[device->rank][stream->kind];
         i < span->until.positions[device->rank][stream->kind] && !events_stopped(device->events);
         i += instruction_span(&code->instructions[i])) {
        const Instruction *op = &code->instructions[i];
        for (uint32_t j = 0; j < instruction_span(op); j++)
            count_words_in_use(stream->plan, op + j, &device->words_in_use[stream->kind]);
        if (stream->kind == STREAM_COMPUTE)
            device->running_profile = stream->profile = profile_row(stream, op);
        Status status = stream->queue_ops ? issue_own(stream, op) : run_own_now(stream, op, i);
        if (status)
            return blame(status, stream, op);
    }
    return STATUS_OK;
}

static uint32_t longest_span(const Code *code) {
    uint32_t longest = 1;
    for (uint32_t i = 0; i < code->count; i++)
        longest = max_u32(longest, instruction_span(&code->instructions[i]));
    return longest;
}

static uint32_t most_terms(const Code *code, uint32_t most) {
    for (uint32_t i = 0; i < code->count; i++)
        if (code->instructions[i].term_count > most)
            most = code->instructions[i].term_count;
    return most;
}

Status interpreter_run(Device *device, StreamKind kind) {
    const Plan *plan = device->machine->plan;
    const Code *code = stream_code(&plan->devices[device->rank], kind);
    uint32_t term_count = most_terms(code, 1);
    for (uint32_t i = 0; i < plan->routine_count; i++)
        term_count = most_terms(&plan->routines[i].code, term_count);

    Stream stream = {.device = device,
                     .machine = device->machine,
                     .plan = plan,
                     .kind = kind,
                     .queue_ops = device->machine->queue_ops,
                     .terms = calloc(term_count, sizeof(BoundTerm)),
                     .transfers = calloc(longest_span(code), sizeof(Transfer))};
    Status status =
        stream.terms && stream.transfers ? run_stream(&stream, code) : status_out_of_memory();
    if (status && stream.queue_ops)
        status = stream.queue_ops->fail(device->queue, status);
    free(stream.terms);
    free(stream.transfers);
    return status;
}

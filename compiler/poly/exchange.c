#include "compiler/poly/exchange.h"

void exchange_add(Exchange *exchange, Transfer transfer) {
    PASS_PUSH(exchange->catalog->pass, exchange->transfers, exchange->transfer_count, transfer);
}

static uint32_t record(Device *device, Emitter *stream) {
    emit(stream, (Instruction){.opcode = OP_RECORD, .index = device->event_count});
    return device->event_count++;
}

static void hold(Device *device, Ref ref) {
    PolyBuffer *buffer = &device->compute.buffers.items[ref.index];
    if (!buffer->held_until) {
        buffer->held_from = device->compute.code.count;
        buffer->held_until = buffer->held_from + 1;
    }
}

/* The communication stream starts once the compute stream has made what is sent, and has finished
 * with the memory that receives. */
static void hand_over(Exchange *exchange, uint64_t members) {
    for (const Transfer *t = exchange->transfers;
         t < exchange->transfers + exchange->transfer_count; t++) {
        hold(&exchange->devices[t->from.device], t->from.ref);
        hold(&exchange->devices[t->to.device], t->to.ref);
    }
    for (uint32_t i = 0; i < exchange->device_count; i++) {
        Device *device = &exchange->devices[i];
        if (!((members >> i) & 1))
            continue;
        device->communication.line = device->compute.line;
        emit(&device->communication,
             (Instruction){.opcode = OP_WAIT, .index = record(device, &device->compute)});
    }
}

/* The flight ends with the device's next event, which closes the round. */
static Flight emit_half(Exchange *exchange, Opcode opcode, Pieces pieces, uint32_t peer,
                        uint64_t words) {
    Device *device = &exchange->devices[pieces.device];
    for (uint32_t i = 0; i < pieces.count; i++) {
        Instruction half = {.opcode = opcode, .index = peer, .words = words};
        *(opcode == OP_SEND ? &half.src : &half.dst) = ref_at(pieces.ref, i * pieces.stride, 0);
        emit(&device->communication, half);
    }
    return (Flight){device->event_count + 1, pieces.ref.index};
}

static bool in_round(const Exchange *exchange, const Transfer *transfer, uint32_t round) {
    return ring_distance(exchange, transfer->from.device, transfer->to.device) == round;
}

static void await_later(Exchange *exchange, uint32_t rank, Flight flight) {
    Device *device = &exchange->devices[rank];
    PASS_PUSH(exchange->catalog->pass, device->sends, device->send_count,
              (PendingSend){flight, exchange->age});
}

static void emit_round(Exchange *exchange, uint32_t round) {
    const Transfer *end = exchange->transfers + exchange->transfer_count;
    uint32_t halves[PLAN_MAX_DEVICES] = {0};
    for (const Transfer *t = exchange->transfers; t < end; t++) {
        halves[t->from.device] += in_round(exchange, t, round) ? t->from.count : 0;
        halves[t->to.device] += in_round(exchange, t, round) ? t->to.count : 0;
    }
    for (uint32_t i = 0; i < exchange->device_count; i++)
        if (halves[i] > 1)
            emit(&exchange->devices[i].communication,
                 (Instruction){.opcode = OP_GROUP, .index = halves[i]});
    for (const Transfer *t = exchange->transfers; t < end; t++) {
        if (!in_round(exchange, t, round))
            continue;
        await_later(exchange, t->from.device,
                    emit_half(exchange, OP_SEND, t->from, t->to.device, t->words));
        Flight arrival = emit_half(exchange, OP_RECEIVE, t->to, t->from.device, t->words);
        if (t->arrival)
            *t->arrival = arrival;
        else
            await_later(exchange, t->to.device, arrival);
    }
    for (uint32_t i = 0; i < exchange->device_count; i++)
        if (halves[i])
            record(&exchange->devices[i], &exchange->devices[i].communication);
}

void exchange_flush(Exchange *exchange, CollectiveKind kind, HeValue value, Purpose purpose) {
    if (!exchange->transfer_count)
        return;
    PolyProgram *program = exchange->catalog->program;
    Collective collective = {kind, purpose, value, program->plan.layer_count - 1, .bytes = 0};
    uint64_t rounds = 0;
    for (const Transfer *t = exchange->transfers;
         t < exchange->transfers + exchange->transfer_count; t++) {
        collective.members |= UINT64_C(1) << t->from.device | UINT64_C(1) << t->to.device;
        collective.bytes += t->from.count * t->words * sizeof(uint64_t);
        rounds |= UINT64_C(1) << ring_distance(exchange, t->from.device, t->to.device);
    }
    collective.rounds = (uint32_t)__builtin_popcountll(rounds);
    PASS_PUSH(exchange->catalog->pass, program->collectives, program->collective_count, collective);

    hand_over(exchange, collective.members);
    for (uint32_t round = 1; round < exchange->device_count; round++)
        if ((rounds >> round) & 1)
            emit_round(exchange, round);
    if (!exchange->overlap) {
        for (uint32_t i = 0; i < exchange->transfer_count; i++)
            if (exchange->transfers[i].arrival)
                await_flight(&exchange->devices[exchange->transfers[i].to.device],
                             exchange->transfers[i].arrival);
        await_sends(exchange, UINT32_MAX);
    }
    exchange->transfers = NULL;
    exchange->transfer_count = 0;
}

void await_flight(Device *device, Flight *flight) {
    if (!flight->event)
        return;
    if (flight->event > device->awaited) {
        emit(&device->compute, (Instruction){.opcode = OP_WAIT, .index = flight->event - 1});
        device->awaited = flight->event;
    }
    device->compute.buffers.items[flight->buffer].held_until = device->compute.code.count;
    flight->event = 0;
}

void await_sends(Exchange *exchange, uint32_t age) {
    for (Device *device = exchange->devices; device < exchange->devices + exchange->device_count;
         device++)
        while (device->sends_done < device->send_count &&
               device->sends[device->sends_done].age < age)
            await_flight(device, &device->sends[device->sends_done++].flight);
}

#include "compiler/poly/transfers.h"

static uint32_t record(Device *device, Emitter *stream) {
    emit(stream, (Instruction){.opcode = OP_RECORD, .index = device->event_count});
    return device->event_count++;
}

static Flight emit_half(Device *device, Run run, Opcode opcode, uint32_t peer, uint64_t words) {
    PolyBuffer *buffer = &device->compute.buffers.items[run.ref.index];
    if (!buffer->held_until) {
        buffer->held_from = device->compute.code.count;
        buffer->held_until = buffer->held_from + 1;
    }
    Emitter *stream = &device->communication;
    stream->line = device->compute.line;
    emit(stream, (Instruction){.opcode = OP_WAIT, .index = record(device, &device->compute)});
    for (uint32_t i = 0; i < run.count; i++) {
        Instruction transfer = {.opcode = opcode, .index = peer, .words = words};
        *(opcode == OP_SEND ? &transfer.src : &transfer.dst) = ref_at(run.ref, i * run.words, 0);
        emit(stream, transfer);
    }
    return (Flight){.pending = true, .event = record(device, stream), .buffer = run.ref.index};
}

Flight emit_transfer(Device *devices, Run from, Run to, uint32_t age) {
    Device *sender = &devices[from.device];
    Flight send = emit_half(sender, from, OP_SEND, to.device, to.words);
    send.age = age;
    PASS_PUSH(sender->compute.catalog->pass, sender->sends, sender->send_count, send);
    return emit_half(&devices[to.device], to, OP_RECEIVE, from.device, to.words);
}

void await_flight(Device *device, Flight *flight) {
    if (!flight->pending)
        return;
    flight->pending = false;
    emit(&device->compute, (Instruction){.opcode = OP_WAIT, .index = flight->event});
    device->compute.buffers.items[flight->buffer].held_until = device->compute.code.count;
}

void await_sends(Device *device, uint32_t age) {
    while (device->sends_done < device->send_count && device->sends[device->sends_done].age < age)
        await_flight(device, &device->sends[device->sends_done++]);
}

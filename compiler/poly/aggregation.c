#include "compiler/poly/aggregation.h"

static int64_t step_of(const RotationSum *rotations, uint32_t item) {
    return (rotations->first + (int64_t)item) * rotations->step;
}

static bool needs_switch(const Emitter *emitter, const RotationSum *rotations, uint32_t item) {
    return step_of(rotations, item) % emitter->period != 0;
}

/* Each other device is sent a poly for a gather, and two extended ones for an aggregation. */
bool aggregation_pays(Emitter *emitter, const RotationSum *rotations) {
    if (!emitter->catalog->aggregates)
        return false;
    uint32_t level = rotations->items.level, switches = 0;
    for (uint32_t i = 0; i < rotations->count; i++)
        switches += needs_switch(emitter, rotations, i);
    return switches * level_limbs(emitter, level, false) > 2 * level_limbs(emitter, level, true);
}

/* Adds this device's part of rot(x, step) to `parts`, or with NEW_BUFFER starts them. */
static Ref emit_part(Emitter *emitter, Cipher x, int64_t step, Ref parts) {
    Catalog *catalog = emitter->catalog;
    const Ring *ring = &catalog->params->ring;
    Basis basis = level_basis(emitter, x.level);
    uint32_t key =
        catalog_key(catalog, KEY_ROTATE_DEALT, (uint32_t)step & (ring_degree(ring) / 2 - 1),
                    catalog_dealt_gadget(catalog, x.level), &basis);
    Ref dst = parts;
    if (parts.space == REF_NONE)
        dst = ref_at(new_buffer(emitter, ring_words(ring, level_limbs(emitter, x.level, true), 2)),
                     0, 2);
    emit(emitter, (Instruction){.opcode = OP_KEY_SWITCH,
                                .basis = basis_id(emitter, x.level, false),
                                .index = key,
                                .dst = dst,
                                .src = x.ref,
                                .addend = parts});
    return dst;
}

/* A device's own limbs come first in its parts, so they are a share as they lie. */
static void add_scattered(Emitter *emitter, Sum *sum, Cipher parts) {
    uint32_t peers = emitter->catalog->program->plan.split.devices - 1;
    Cipher arrived = parts;
    arrived.ref =
        ref_at(new_buffer(emitter, peers * cipher_words(emitter, parts.level, true, 2)), 0, 2);
    emit(emitter, (Instruction){.opcode = OP_SCATTER,
                                .basis = basis_id(emitter, parts.level, true),
                                .dst = arrived.ref,
                                .src = parts.ref});
    sum_add(sum, 1, parts);
    for (uint32_t i = 0; i < peers; i++)
        sum_add(sum, 1, cipher_after(emitter, arrived, i));
}

Cipher emit_aggregated(Emitter *emitter, const RotationSum *rotations) {
    Cipher parts = rotations->items;
    parts.ref = NEW_BUFFER;
    Sum sum = sum_begin(emitter, parts.level, true, parts.scale);
    for (uint32_t i = 0; i < rotations->count; i++) {
        Cipher item = cipher_after(emitter, rotations->items, i);
        if (needs_switch(emitter, rotations, i))
            parts.ref =
                emit_part(emitter, emit_settle(emitter, item), step_of(rotations, i), parts.ref);
        else
            sum_add(&sum, 1, item);
    }
    add_scattered(emitter, &sum, parts);
    return sum_finish(&sum, NEW_BUFFER);
}

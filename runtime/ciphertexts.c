#include "runtime/ciphertexts.h"

static uint32_t count_of(const Packing *packing, Role role) {
    return role == ROLE_REQUEST ? packing_input_count(packing) : packing_output_count(packing);
}

static const Basis *basis_of(const Ring *ring, const Packing *packing, Role role, uint32_t index) {
    uint32_t within;
    return &ring->bases[role == ROLE_REQUEST ? packing_locate(packing, index, &within)->basis
                                             : packing->output.basis];
}

uint64_t ciphertexts_bytes(const Ring *ring, const Packing *packing, Role role) {
    uint64_t limbs = 0;
    if (role == ROLE_RESPONSE)
        limbs = (uint64_t)packing_output_count(packing) * ring->bases[packing->output.basis].count;
    for (uint32_t i = 0; role == ROLE_REQUEST && i < packing->input_count; i++)
        limbs += (uint64_t)packing->inputs[i].count * ring->bases[packing->inputs[i].basis].count;
    return limbs * ring_words(ring, 1, 2) * sizeof(uint64_t);
}

Status ciphertexts_create(Arena *arena, const Ring *ring, const Packing *packing, Role role,
                          Ciphertexts *out) {
    *out = (Ciphertexts){
        .count = count_of(packing, role),
        .sealed_bytes = SEAL_OVERHEAD_BYTES + packing->layout.batch * sizeof(uint32_t),
    };
    ARENA_NEW(arena, out->sealed_lengths, out->sealed_bytes);
    ARENA_NEW(arena, out->items, out->count);
    for (uint32_t i = 0; i < out->count; i++) {
        Pairs *item = &out->items[i];
        *item = (Pairs){.basis = *basis_of(ring, packing, role, i),
                        .digit_count = 1,
                        .seeded = role == ROLE_REQUEST};
        ARENA_NEW(arena, item->words, ring_words(ring, item->basis.count, 2));
    }
    return STATUS_OK;
}

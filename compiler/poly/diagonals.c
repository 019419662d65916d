#include "compiler/poly/diagonals.h"

#include <math.h>

#include "base/integers.h"
#include "compiler/poly/aggregation.h"
#include "compiler/poly/rotations.h"

/* What is held at once should stay within this many limbs: 1.5 GiB at N = 2^16. */
static const double ROOM_LIMBS = 3072;

enum {
    MOST_BATCHES = 8
};

/* A key product, against the decomposition and the division around it. */
static const double KEY_PRODUCT = 0.3;

/* Likewise, reading or writing a ciphertext. Each further block of a matrix reads its baby steps
 * again, and reads and writes its sums. */
static const double MEMORY_PASS = 0.05;

/* In key switches, with a penalty for holding more than `room` ciphertexts. */
static double steps_cost(const Catalog *catalog, Workload load, BabyGiant steps, double room) {
    double held = steps.keep_babies ? (double)load.inputs * steps.babies + steps.giants
                                    : steps.babies + (double)steps.batch * steps.giants;
    double babies =
        ceil_div(steps.babies - 1, catalog->hoist_width) + KEY_PRODUCT * (steps.babies - 1);
    double cost = babies * load.inputs * ceil_div(load.outputs, steps.batch) +
                  (1 + KEY_PRODUCT) * (steps.giants - 1) * load.outputs;
    double blocks = (double)load.inputs * load.outputs;
    cost += (blocks - 1) * MEMORY_PASS * (steps.babies + 2 * steps.giants);
    return cost * pow(fmax(held / room, 1), 2);
}

static bool should_keep_babies(Workload load, BabyGiant steps, double room) {
    double with_babies = (double)load.inputs * steps.babies + steps.giants;
    double with_sums = steps.babies + (double)load.outputs * steps.giants;
    bool overlaps = load.gathered && load.inputs > 1 && with_sums <= room;
    return load.scattered || (with_babies <= with_sums && !overlaps);
}

BabyGiant choose_steps(const Catalog *catalog, const Diagonals *diagonals, uint32_t level,
                       Workload load) {
    /* Not the limbs in use: bootstraps to different levels share plaintexts, so must choose alike.
     */
    double room =
        ROOM_LIMBS / (2.0 * (catalog->params->level_end[level] + catalog->params->special_count));
    uint32_t rows = catalog->program->plan.tables[diagonals->table].rows;
    uint32_t most_batches = load.scattered ? 1 : min_u32(load.outputs, MOST_BATCHES);
    double least = INFINITY;
    BabyGiant best = {0};
    for (uint32_t babies = 1; babies < 2 * rows; babies *= 2) {
        uint32_t behind = ceil_div(-diagonals->first, babies);
        uint32_t giants = behind + (diagonals->first + rows - 1) / babies + 1;
        for (uint32_t batches = 1; batches <= most_batches; batches++) {
            BabyGiant steps = {babies, giants, -(int32_t)behind,
                               .batch = ceil_div(load.outputs, batches)};
            steps.keep_babies = batches == 1 && should_keep_babies(load, steps, room);
            double cost = steps_cost(catalog, load, steps, room);
            if (cost < least) {
                least = cost;
                best = steps;
            }
        }
    }
    return best;
}

void emit_products(Emitter *emitter, const Diagonals *diagonals, BabyGiant steps, uint32_t block,
                   uint32_t basis, Ref sums, Ref babies, bool accumulate) {
    int32_t giant = (int32_t)(steps.babies * diagonals->stride);
    Plaintexts plain =
        emit_encode(emitter, (Encoding){.table = diagonals->table,
                                        .block = block,
                                        .per_call = diagonals->inputs * diagonals->outputs > 1,
                                        .resident = diagonals->resident,
                                        .first_row = steps.first_giant * (int32_t)steps.babies -
                                                     diagonals->first,
                                        .rows = steps.giants * steps.babies,
                                        .shift = -steps.first_giant * giant,
                                        .shift_step = -giant,
                                        .shift_every = steps.babies,
                                        .basis = basis,
                                        .scale = diagonals->scale});
    emit(emitter, (Instruction){.opcode = OP_MATMUL,
                                .basis = basis,
                                .index = plain.encoding,
                                .dst = sums,
                                .src = babies,
                                .aux = plain.ref,
                                .rows = steps.giants,
                                .columns = steps.babies,
                                .accumulate = accumulate});
}

Cipher emit_giant_steps(Emitter *emitter, const Diagonals *diagonals, BabyGiant steps,
                        Cipher sums) {
    int64_t step = (int64_t)steps.babies * diagonals->stride;
    RotationSum rotations = {sums, steps.giants, steps.first_giant, step};
    if (aggregation_pays(emitter, &rotations))
        return emit_aggregated(emitter, &rotations);
    uint32_t zero = -steps.first_giant;
    Cipher ahead = cipher_after(emitter, sums, steps.giants - 1), behind = sums;
    for (uint32_t i = steps.giants - 1; i-- > zero;)
        ahead =
            emit_rotate(emitter, ahead, step, (Switch){.addend = cipher_after(emitter, sums, i)});
    for (uint32_t i = 1; i < zero; i++)
        behind =
            emit_rotate(emitter, behind, -step, (Switch){.addend = cipher_after(emitter, sums, i)});
    return zero ? emit_rotate(emitter, behind, -step, (Switch){.addend = ahead}) : ahead;
}

Cipher emit_diagonal_product(Emitter *emitter, const Diagonals *diagonals, Cipher x) {
    BabyGiant steps =
        choose_steps(emitter->catalog, diagonals, x.level, (Workload){.inputs = 1, .outputs = 1});
    Cipher babies = emit_baby_steps(emitter, x, diagonals->stride, steps.babies);
    Ref packed = new_buffer(emitter, steps.giants * cipher_words(emitter, x.level, true, 2));
    emit_products(emitter, diagonals, steps, 0, basis_id(emitter, x.level, true), packed,
                  babies.ref, false);
    Cipher sums = {ref_at(packed, 0, 2), x.level, true, x.scale * diagonals->scale};
    return emit_giant_steps(emitter, diagonals, steps, sums);
}

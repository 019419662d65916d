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

/* Against a key switch: its key product, and its division. */
static const double KEY_PRODUCT = 0.3, DIVISION = 0.4;

/* Against a limb's share of a key switch: reading or writing that limb of a ciphertext, and
 * multiplying it by a plaintext, which takes twice as long for a special prime. */
static const double MEMORY_PASS = 0.08, PLAIN_PRODUCT = 0.013;

typedef struct {
    double own, special;
} Limbs;

static double room_for(Limbs limbs, bool settled) {
    return ROOM_LIMBS / (2 * (limbs.own + (settled ? 0 : limbs.special)));
}

/* Each block of a matrix reads its baby steps, and reads and writes its sums. */
static double block_cost(BabyGiant steps, Limbs limbs) {
    double special = steps.settled ? 0 : limbs.special;
    return (MEMORY_PASS * (steps.babies + 2 * steps.giants) * (limbs.own + special) +
            PLAIN_PRODUCT * steps.babies * steps.giants * (limbs.own + 2 * special)) /
           (limbs.own + limbs.special);
}

/* In key switches, with a penalty for holding more than there is room for. */
static double steps_cost(const Catalog *catalog, Workload load, BabyGiant steps, Limbs limbs) {
    double held = steps.keep_babies ? (double)load.inputs * steps.babies + steps.giants
                                    : steps.babies + (double)steps.batch * steps.giants;
    double runs = ceil_div(steps.babies - 1, catalog->hoist_width);
    double divisions = steps.settled ? steps.babies - 1 : fmax(runs - 1, 0);
    double babies = (1 - KEY_PRODUCT - DIVISION) * runs + KEY_PRODUCT * (steps.babies - 1) +
                    DIVISION * divisions;
    double cost = babies * load.inputs * ceil_div(load.outputs, steps.batch) +
                  (steps.giants - 1.0 + load.inputs * block_cost(steps, limbs)) * load.outputs;
    return cost * pow(fmax(held / room_for(limbs, steps.settled), 1), 2);
}

static bool should_keep_babies(Workload load, BabyGiant steps, double room) {
    double with_babies = (double)load.inputs * steps.babies + steps.giants;
    double with_sums = steps.babies + (double)load.outputs * steps.giants;
    bool overlaps = load.gathered && load.inputs > 1 && with_sums <= room;
    return load.scattered || (with_babies <= with_sums && !overlaps);
}

static BabyGiant best_steps(const Catalog *catalog, const Diagonals *diagonals, Workload load,
                            Limbs limbs, bool settled) {
    uint32_t rows = catalog->program->plan.tables[diagonals->table].rows;
    uint32_t most_batches = load.scattered ? 1 : min_u32(load.outputs, MOST_BATCHES);
    double least = INFINITY;
    BabyGiant best = {0};
    for (uint32_t babies = 1; babies < 2 * rows; babies *= 2) {
        uint32_t behind = ceil_div(-diagonals->first, babies);
        uint32_t giants = behind + (diagonals->first + rows - 1) / babies + 1;
        for (uint32_t batches = 1; batches <= most_batches; batches++) {
            BabyGiant steps = {babies, giants, -(int32_t)behind, settled,
                               .batch = ceil_div(load.outputs, batches)};
            steps.keep_babies =
                batches == 1 && should_keep_babies(load, steps, room_for(limbs, settled));
            double cost = steps_cost(catalog, load, steps, limbs);
            if (cost < least) {
                least = cost;
                best = steps;
            }
        }
    }
    return best;
}

BabyGiant choose_steps(Catalog *catalog, const Diagonals *diagonals, uint32_t level,
                       Workload load) {
    /* Not the limbs in use: bootstraps to different levels share plaintexts, so must choose alike.
     */
    uint32_t gadget = catalog_gadget(catalog, level);
    const Plan *plan = &catalog->program->plan;
    Limbs limbs = {catalog->params->level_end[level], plan->ring.gadgets[gadget].special_count};
    BabyGiant extended = best_steps(catalog, diagonals, load, limbs, false);
    if (load.outputs == 1 || catalog->aggregates) /* which takes extended sums */
        return extended;
    BabyGiant settled = best_steps(catalog, diagonals, load, limbs, true);
    return steps_cost(catalog, load, settled, limbs) < steps_cost(catalog, load, extended, limbs)
               ? settled
               : extended;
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

/* rot(x, step) + addend, extended if the addend is. */
static Cipher emit_giant_step(Emitter *emitter, Cipher x, int64_t step, Cipher addend) {
    if (addend.extended)
        return emit_rotate(emitter, x, step, (Switch){.addend = addend});
    return emit_settle_onto(emitter, emit_rotate(emitter, x, step, (Switch){0}), addend);
}

Cipher emit_giant_steps(Emitter *emitter, const Diagonals *diagonals, BabyGiant steps,
                        Cipher sums) {
    int64_t step = (int64_t)steps.babies * diagonals->stride;
    RotationSum rotations = {sums, steps.giants, steps.first_giant, step};
    if (aggregation_pays(emitter, &rotations))
        return emit_aggregated(emitter, &rotations);
    uint32_t zero = -steps.first_giant;
    Cipher ahead = cipher_after(emitter, sums, steps.giants - 1), behind = sums;
    for (uint32_t i = steps.giants - 1; i-- > zero;) {
        Cipher sum = cipher_after(emitter, sums, i);
        ahead = emit_giant_step(emitter, ahead, step, i == zero ? as_extended(emitter, sum) : sum);
    }
    for (uint32_t i = 1; i < zero; i++)
        behind = emit_giant_step(emitter, behind, -step, cipher_after(emitter, sums, i));
    ahead = as_extended(emitter, ahead);
    return zero ? emit_giant_step(emitter, behind, -step, ahead) : ahead;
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

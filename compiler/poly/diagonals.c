#include "compiler/poly/diagonals.h"

#include <math.h>

#include "base/integers.h"
#include "compiler/poly/rotations.h"

/* The sums for this many giant steps are made at once, so each baby step is read that much less. */
enum {
    GIANTS_AT_ONCE = 16
};

/* The baby steps of all inputs may take this many limbs: 1 GiB at N = 2^16. */
static const double BABY_LIMBS = 2048;

/* A key product, against the decomposition and the division around it. */
static const double KEY_PRODUCT = 0.3;

typedef struct {
    int32_t low, high;
} GiantRange;

static GiantRange giant_range(const Emitter *emitter, const Diagonals *diagonals,
                              uint32_t baby_count) {
    uint32_t rows = emitter->catalog->program->plan.tables[diagonals->table].rows;
    return (GiantRange){-(int32_t)ceil_div(-diagonals->first, baby_count),
                        (int32_t)((diagonals->first + rows - 1) / baby_count)};
}

uint32_t choose_baby_count(Emitter *emitter, const Diagonals *diagonals, uint32_t level) {
    /* Bootstraps to different levels share their plaintexts, so they must choose alike. */
    const Params *params = emitter->catalog->params;
    double limbs = 2.0 * (params->level_end[level] + params->special_count);
    uint32_t rows = emitter->catalog->program->plan.tables[diagonals->table].rows, best = 1;
    double least = INFINITY;
    for (uint32_t count = 1; count < 2 * rows; count *= 2) {
        if (count > 4 && limbs * count * diagonals->inputs > BABY_LIMBS)
            break;
        GiantRange giants = giant_range(emitter, diagonals, count);
        double cost = diagonals->inputs * (ceil_div(count - 1, emitter->catalog->hoist_width) +
                                           KEY_PRODUCT * (count - 1)) +
                      diagonals->outputs * (1 + KEY_PRODUCT) * (giants.high - giants.low);
        if (cost < least) {
            least = cost;
            best = count;
        }
    }
    return best;
}

/* The inner sums of the giant steps in `ready`, packed. */
typedef struct {
    Emitter *emitter;
    const Diagonals *diagonals;
    const Cipher *babies;
    uint32_t baby_count;
    GiantRange all, ready;
    Cipher first;
} InnerSums;

static void make_sums(InnerSums *sums, GiantRange range) {
    Emitter *emitter = sums->emitter;
    const Diagonals *diagonals = sums->diagonals;
    uint32_t count = range.high - range.low + 1, level = sums->babies->level;
    int32_t baby_count = (int32_t)sums->baby_count, giant = baby_count * (int32_t)diagonals->stride;
    Ref packed = new_buffer(emitter, count * cipher_words(emitter, level, true, 2));
    sums->ready = range;
    sums->first =
        (Cipher){ref_at(packed, 0, 2), level, true, sums->babies->scale * diagonals->scale};
    for (uint32_t input = 0; input < diagonals->inputs; input++) {
        Plaintexts plain =
            emit_encode(emitter, (Encoding){.table = diagonals->table,
                                            .block = input * diagonals->outputs,
                                            .per_call = diagonals->outputs > 1,
                                            .resident = diagonals->resident,
                                            .first_row = range.low * baby_count - diagonals->first,
                                            .rows = count * sums->baby_count,
                                            .shift = -range.low * giant,
                                            .shift_step = -giant,
                                            .shift_every = sums->baby_count,
                                            .basis = basis_id(emitter, level, true),
                                            .scale = diagonals->scale});
        emit(emitter, (Instruction){.opcode = OP_MATMUL,
                                    .basis = basis_id(emitter, level, true),
                                    .index = plain.encoding,
                                    .dst = sums->first.ref,
                                    .src = sums->babies[input].ref,
                                    .aux = plain.ref,
                                    .rows = count,
                                    .columns = sums->baby_count,
                                    .accumulate = input > 0});
    }
}

/* Giant steps are asked for from either end towards 0. */
static Cipher inner_sum(InnerSums *sums, int32_t giant) {
    if (giant < sums->ready.low || giant > sums->ready.high) {
        int32_t reach = GIANTS_AT_ONCE - 1;
        if (sums->all.high - sums->all.low <= reach)
            make_sums(sums, sums->all);
        else if (giant >= 0)
            make_sums(sums, (GiantRange){giant > reach ? giant - reach : 0, giant});
        else
            make_sums(sums, (GiantRange){giant, giant + reach < 0 ? giant + reach : -1});
    }
    Cipher sum = sums->first;
    sum.ref.offset += (giant - sums->ready.low) * cipher_words(sums->emitter, sum.level, true, 2);
    return sum;
}

Cipher emit_giant_steps(Emitter *emitter, const Diagonals *diagonals, const Cipher *babies,
                        uint32_t baby_count) {
    GiantRange all = giant_range(emitter, diagonals, baby_count);
    InnerSums sums = {emitter, diagonals, babies, baby_count, all, .ready = {1, 0}};
    int64_t step = (int64_t)baby_count * diagonals->stride;
    Cipher ahead = inner_sum(&sums, all.high);
    for (int32_t giant = all.high - 1; giant >= 0; giant--)
        ahead = emit_rotate(emitter, ahead, step, (Switch){.addend = inner_sum(&sums, giant)});
    if (!all.low)
        return ahead;
    Cipher behind = inner_sum(&sums, all.low);
    for (int32_t giant = all.low + 1; giant < 0; giant++)
        behind = emit_rotate(emitter, behind, -step, (Switch){.addend = inner_sum(&sums, giant)});
    return emit_rotate(emitter, behind, -step, (Switch){.addend = ahead});
}

Cipher emit_diagonal_product(Emitter *emitter, const Diagonals *diagonals, Cipher x) {
    uint32_t count = choose_baby_count(emitter, diagonals, x.level);
    Ref packed = new_buffer(emitter, count * cipher_words(emitter, x.level, true, 2));
    return emit_giant_steps(emitter, diagonals,
                            emit_baby_steps(emitter, x, diagonals->stride, count, packed), count);
}

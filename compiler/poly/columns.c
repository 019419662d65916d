/* A transform by columns, tile by tile. Each device takes the baby steps of every input as the
 * AllGather brings it in, its own first, and adds its products to the sums of the output groups
 * that it owns.
 *
 * Where devices own unequal numbers of a tile's outputs, the products of the extra ones may be
 * split by limb: they are the one part of a transform in which limbs do not meet. */
#include "compiler/poly/steps.h"

#include <string.h>

#include "base/integers.h"
#include "compiler/he/cost.h"
#include "compiler/poly/babies.h"

/* A split must save this share of the tile's products. */
static const double WORTHWHILE = 0.02;

/* One device's part in some output groups: all limbs, or for a split one, some. */
typedef struct {
    uint32_t group, group_count;
    HeSpan limbs;
    Ref sums;
    Flight arrival; /* at the owner */
} Part;

typedef struct {
    Part *parts;
    uint32_t count;
} Parts;

typedef struct {
    Lowering *lowering;
    HeValue value;
    const HeOp *op;
    MatrixPlan matrix;
    uint32_t limbs; /* of the sums */
    uint64_t limb_words;
    uint32_t tile;
    Parts parts[PLAN_MAX_DEVICES];
} Linear;

static Emitter *stream_of(const Linear *linear, uint32_t device) {
    return &linear->lowering->exchange.devices[device].compute;
}

static uint32_t owner_of(const Linear *linear, uint32_t group) {
    return linear->lowering->placement
        ->owners[linear->value][linear->tile * linear->op->shape.groups + group];
}

typedef struct {
    uint32_t owned[PLAN_MAX_DEVICES];
    uint32_t members, least, most;
} Load;

static Load load_of(const Linear *linear) {
    Load load = {.least = UINT32_MAX};
    for (uint32_t group = 0; group < linear->op->shape.groups; group++)
        load.owned[owner_of(linear, group)]++;
    for (uint32_t device = 0; device < linear->lowering->placement->devices; device++) {
        if (!load.owned[device])
            continue;
        load.members++;
        load.least = min_u32(load.least, load.owned[device]);
        load.most = max_u32(load.most, load.owned[device]);
    }
    return load;
}

/* The busiest device sheds the products of its extra groups, but takes a slice of everyone's, and
 * must be sent the sums of its own. Slicing copies the baby steps. */
static bool split_pays(const Linear *linear, const Load *load) {
    const Placement *placement = linear->lowering->placement;
    const BabyGiant *steps = &linear->matrix.steps;
    if (load->most == load->least || load->members > linear->limbs)
        return false;
    double products = target_ntt_seconds(placement->target, placement->he->params->ring.log_n) *
                      he_plain_product_cost(linear->limbs) * linear->matrix.diagonals.inputs *
                      steps->babies * steps->giants;
    double extra = linear->op->shape.groups - load->least * load->members;
    double shed = load->most - load->least,
           kept = extra / load->members * (1 + 4.0 / steps->giants);
    uint64_t bytes = steps->giants * linear->limbs * linear->limb_words * sizeof(uint64_t);
    double sending =
        shed * target_transfer_seconds(placement->target, 0, placement->devices - 1, bytes);
    return (shed - kept - WORTHWHILE * load->most) * products > sending;
}

static bool is_whole(const Linear *linear, HeSpan limbs) {
    return limbs.count == linear->limbs;
}

/* Sums that are held together anyway make one part, and so one call for each input. */
static void add_part(Linear *linear, uint32_t device, uint32_t group, HeSpan limbs) {
    Parts *parts = &linear->parts[device];
    Part *last = parts->count ? &parts->parts[parts->count - 1] : NULL;
    if (last && !linear->matrix.steps.keep_babies && is_whole(linear, last->limbs) &&
        is_whole(linear, limbs) && last->group + last->group_count == group &&
        last->group_count < linear->matrix.steps.batch) {
        last->group_count++;
        return;
    }
    PASS_PUSH(linear->lowering->catalog.pass, parts->parts, parts->count,
              (Part){group, 1, limbs, .sums = {0}});
}

static void divide_work(Linear *linear) {
    Load load = load_of(linear);
    uint32_t whole = split_pays(linear, &load) ? load.least : load.most,
             taken[PLAN_MAX_DEVICES] = {0};
    memset(linear->parts, 0, sizeof linear->parts);
    for (uint32_t group = 0; group < linear->op->shape.groups; group++) {
        if (taken[owner_of(linear, group)]++ < whole) {
            add_part(linear, owner_of(linear, group), group, (HeSpan){0, linear->limbs});
            continue;
        }
        for (uint32_t device = 0, rank = 0; rank < load.members; device++) {
            if (!load.owned[device])
                continue;
            uint32_t first = linear->limbs * rank / load.members;
            add_part(linear, device, group,
                     (HeSpan){first, linear->limbs * ++rank / load.members - first});
        }
    }
}

static uint64_t sum_words(const Linear *linear, HeSpan limbs) {
    return slice_words(stream_of(linear, 0), linear->op->level + 1, limbs) *
           linear->matrix.steps.giants;
}

/* `arguments` has the baby steps of `inputs` from number 1 on. */
static void add_products(Linear *linear, uint32_t device, Part *part, HeSpan inputs,
                         CallArgument *arguments) {
    Emitter *stream = stream_of(linear, device);
    Blocks blocks = {inputs.count, part->group_count, part->limbs, part->sums.space != REF_NONE};
    if (!blocks.accumulate)
        part->sums = new_buffer(stream, part->group_count * sum_words(linear, part->limbs));
    arguments[0].ref = part->sums;
    emit_call(stream,
              products_routine(&linear->lowering->catalog, linear->value, &linear->matrix, blocks),
              inputs.first * linear->op->shape.groups + part->group, 1, arguments);
}

static void finish_group(Linear *linear, uint32_t group, Ref sums) {
    Lowering *lowering = linear->lowering;
    Task task = {.cell = linear->tile * linear->op->shape.groups + group,
                 .device = owner_of(linear, group),
                 .addends = true};
    uint32_t routine = giants_routine(&lowering->catalog, linear->value, &linear->matrix, true);
    add_argument(lowering, sums, 0);
    call_task(lowering, linear->value, task, routine,
              copies_create(&lowering->copies, linear->value, task.cell), 1);
    copies_publish(&lowering->copies, linear->value, task.cell);
}

/* Either all baby steps are kept while each output is made, or the sums of a batch while each input
 * is taken. */
static void compute_batch(Linear *linear, uint32_t device, Parts parts) {
    Lowering *lowering = linear->lowering;
    uint32_t inputs = linear->matrix.diagonals.inputs;
    Ranked *order = PASS_NEW(lowering->catalog.pass, Ranked, inputs);
    for (uint32_t i = 0; i < inputs; i++)
        order[i] = (Ranked){
            copies_lateness(&lowering->copies, linear->op->a, linear->tile * inputs + i, device),
            i};
    sort_ranked(order, inputs);
    uint32_t at_once = linear->matrix.steps.keep_babies ? inputs : 1;
    CallArgument *arguments = PASS_NEW(lowering->catalog.pass, CallArgument, at_once + 1);
    for (uint32_t done = 0; done < inputs; done += at_once) {
        HeSpan taken = {at_once == 1 ? order[done].item : 0, at_once};
        for (uint32_t i = done; i < done + at_once; i++)
            arguments[1 + order[i].item - taken.first].ref =
                baby_steps(lowering, linear->op, &linear->matrix,
                           linear->tile * inputs + order[i].item, device);
        for (Part *part = parts.parts; part < parts.parts + parts.count; part++) {
            add_products(linear, device, part, taken, arguments);
            if (done + at_once < inputs || !is_whole(linear, part->limbs))
                continue;
            for (uint32_t i = 0; i < part->group_count; i++)
                finish_group(linear, part->group + i,
                             ref_at(part->sums, i * sum_words(linear, part->limbs), 0));
        }
    }
}

/* Slices are held until their gather anyway, so they do not count towards a batch. */
static void compute_on(Linear *linear, uint32_t device) {
    Parts parts = linear->parts[device], batch = {parts.parts, 0};
    uint32_t outputs = 0;
    for (Part *part = parts.parts; part < parts.parts + parts.count; part++) {
        uint32_t more = is_whole(linear, part->limbs) ? part->group_count : 0;
        if (!linear->matrix.steps.keep_babies && outputs + more > linear->matrix.steps.batch) {
            compute_batch(linear, device, batch);
            batch = (Parts){part, 0};
            outputs = 0;
        }
        batch.count++;
        outputs += more;
    }
    compute_batch(linear, device, batch);
}

static void move_slice(Linear *linear, uint32_t device, Part *part, Ref whole) {
    uint32_t owner = owner_of(linear, part->group), giants = linear->matrix.steps.giants;
    uint64_t words = part->limbs.count * linear->limb_words;
    Pieces from = {device, part->sums, giants, words};
    Pieces to = {owner, ref_at(whole, part->limbs.first * linear->limb_words, 0), giants,
                 linear->limbs * linear->limb_words};
    if (device != owner)
        exchange_add(&linear->lowering->exchange, (Transfer){from, to, words, &part->arrival});
    for (uint32_t i = 0; device == owner && i < giants; i++)
        emit_copy_limbs(stream_of(linear, owner), linear->op->level + 1, part->limbs,
                        ref_at(from.ref, i * from.stride, 2), ref_at(to.ref, i * to.stride, 2));
}

static void finish_split_groups(Linear *linear) {
    Lowering *lowering = linear->lowering;
    uint32_t devices = lowering->placement->devices, groups = linear->op->shape.groups;
    Ref *wholes = PASS_NEW(lowering->catalog.pass, Ref, groups);
    for (uint32_t device = 0; device < devices; device++) {
        Parts parts = linear->parts[device];
        for (Part *part = parts.parts; part < parts.parts + parts.count; part++) {
            if (is_whole(linear, part->limbs))
                continue;
            if (wholes[part->group].space == REF_NONE)
                wholes[part->group] = new_buffer(stream_of(linear, owner_of(linear, part->group)),
                                                 sum_words(linear, (HeSpan){0, linear->limbs}));
            move_slice(linear, device, part, wholes[part->group]);
        }
    }
    exchange_flush(&lowering->exchange, COLLECTIVE_LIMB_GATHER, linear->value,
                   purpose_of(lowering->placement->he, linear->op));
    for (uint32_t device = 0; device < devices; device++) {
        Parts parts = linear->parts[device];
        for (Part *part = parts.parts; part < parts.parts + parts.count; part++)
            await_flight(&lowering->exchange.devices[owner_of(linear, part->group)],
                         &part->arrival);
    }
    for (uint32_t group = 0; group < groups; group++)
        if (wholes[group].space != REF_NONE)
            finish_group(linear, group, wholes[group]);
}

void lower_columns(Lowering *lowering, HeValue value, HeSpan tiles) {
    const HeOp *op = &lowering->placement->he->ops[value];
    uint32_t devices = lowering->placement->devices;
    Linear linear = {lowering, value, op,
                     .limb_words = ring_words(&lowering->catalog.params->ring, 1, 2)};
    Load load = load_of(&linear);
    Workload workload = {summand_count(lowering->placement->he, op), load.most,
                         .gathered = load.members > 1};
    linear.matrix = plan_matrix(&lowering->catalog, value, workload);
    linear.limbs = level_limbs(stream_of(&linear, 0), op->level + 1, !linear.matrix.steps.settled);
    for (linear.tile = tiles.first; linear.tile < tiles.first + tiles.count; linear.tile++) {
        divide_work(&linear);
        for (uint32_t device = 0; device < devices; device++)
            if (linear.parts[device].count)
                compute_on(&linear, device);
        copies_flush(&lowering->copies, value);
        finish_split_groups(&linear);
        copies_flush(&lowering->copies, value);
    }
}

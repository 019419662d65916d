#include "runtime/courier.h"

#include "base/integers.h"
#include "plans/traffic.h"

enum {
    MAX_POLYS = 3
};

typedef struct {
    Transfer transfers[2 * PLAN_MAX_DEVICES];
    uint32_t count;
} Round;

static void add(Round *round, bool sends, uint32_t peer, Parcel parcel) {
    if (parcel.count)
        round->transfers[round->count++] =
            (Transfer){.sends = sends, .peer = peer, .words = parcel.words, .count = parcel.count};
}

static void deliver(const Courier *courier, Round *round) {
    if (round->count)
        courier->exchange(courier->context, round->transfers, round->count);
}

static SplitShare share_of(const Courier *courier, uint32_t rank) {
    return (SplitShare){courier->share.split, rank};
}

/* With two devices or more, none has over half of the rows or of the columns. */
uint64_t courier_mailbox_words(PlanSplit split, const Ring *ring, uint32_t work_limbs) {
    uint32_t limbs = MAX_POLYS * ring->prime_count;
    if (split.kind == SPLIT_NONE)
        return 0;
    return ring_words(ring, split.kind == SPLIT_LIMBS ? limbs : max_u32(limbs, work_limbs), 1);
}

static uint32_t source_owner(PlanSplit split, const LiftShape *whole, uint32_t source) {
    return whole->limbs.primes[whole->sources.first + source] % split.devices;
}

/* Device d's slots are [firsts[d], firsts[d + 1]). `firsts` starts as zeros. */
static void find_runs(PlanSplit split, const LiftShape *whole, uint32_t *firsts) {
    for (uint32_t i = 0; i < whole->sources.count; i++)
        firsts[source_owner(split, whole, i) + 1]++;
    for (uint32_t rank = 0; rank < split.devices; rank++)
        firsts[rank + 1] += firsts[rank];
}

void courier_gather_slots(PlanSplit split, const LiftShape *whole, uint8_t *slots) {
    uint32_t next[PLAN_MAX_DEVICES + 1] = {0};
    find_runs(split, whole, next);
    for (uint32_t i = 0; i < whole->sources.count; i++)
        slots[i] = (uint8_t)next[source_owner(split, whole, i)]++;
}

static Parcel run_of(uint64_t *words, uint64_t slot_words, uint32_t first, uint32_t end) {
    return (Parcel){words + first * slot_words, (end - first) * slot_words};
}

void courier_gather(const Courier *courier, const LiftShape *whole, uint64_t *words) {
    PlanSplit split = courier->share.split;
    uint32_t rank = courier->share.rank, firsts[PLAN_MAX_DEVICES + 1] = {0};
    find_runs(split, whole, firsts);
    uint64_t receivers = lift_receivers(split, whole);
    uint64_t slot_words = ring_words(courier->ring, 1, whole->polys);
    Round round = {.count = 0};
    for (uint32_t peer = 0; peer < split.devices; peer++) {
        if (peer != rank && receivers >> peer & 1)
            add(&round, true, peer, run_of(words, slot_words, firsts[rank], firsts[rank + 1]));
        if (peer != rank && receivers >> rank & 1)
            add(&round, false, peer, run_of(words, slot_words, firsts[peer], firsts[peer + 1]));
    }
    deliver(courier, &round);
}

Parcel transpose_rows_part(const Courier *courier, const Transpose *transpose, uint32_t peer) {
    SplitRange columns = share_columns(share_of(courier, peer), courier->ring);
    return run_of(transpose->by_rows, (uint64_t)transpose->limbs * share_rows(courier->share).count,
                  columns.first, columns.first + columns.count);
}

Parcel transpose_columns_part(const Courier *courier, const Transpose *transpose, uint32_t peer) {
    SplitRange rows = share_rows(share_of(courier, peer));
    return run_of(transpose->by_columns,
                  (uint64_t)transpose->limbs * share_columns(courier->share, courier->ring).count,
                  rows.first, rows.first + rows.count);
}

void courier_transpose(const Courier *courier, const Transpose *transpose, bool to_columns) {
    Round round = {.count = 0};
    for (uint32_t peer = 0; peer < courier->share.split.devices; peer++) {
        if (peer == courier->share.rank)
            continue;
        add(&round, to_columns, peer, transpose_rows_part(courier, transpose, peer));
        add(&round, !to_columns, peer, transpose_columns_part(courier, transpose, peer));
    }
    deliver(courier, &round);
}

/* Both ends list a link's rows by their source, so each link takes one transfer. */
RowMove row_move(SplitShare share, const Ring *ring, const KeySpec *key) {
    RowMove move = {.count = 0};
    split_row_images(ring, key, move.images);
    for (uint32_t row = 0; row < SPLIT_ROWS; row++)
        move.departures[row] = ROW_STAYS;
    if (share.split.kind != SPLIT_COEFFICIENTS)
        return move;
    uint32_t arrived = 0;
    for (uint32_t peer = 0; peer < share.split.devices; peer++)
        for (uint32_t row = 0; row < SPLIT_ROWS && peer != share.rank; row++) {
            uint32_t from = split_row_owner(share.split, row);
            uint32_t to = split_row_owner(share.split, move.images[row]);
            if (from == share.rank && to == peer) {
                move.receivers[move.count] = (uint8_t)peer;
                move.departures[move.images[row]] = (int8_t)move.count++;
            } else if (from == peer && to == share.rank) {
                move.senders[arrived] = (uint8_t)peer;
                move.arrivals[arrived++] = move.images[row];
            }
        }
    return move;
}

static void add_slots(Round *round, bool sends, const uint8_t *peers, uint32_t count, Parcel slot) {
    for (uint32_t first = 0, end = 0; first < count; first = end) {
        while (end < count && peers[end] == peers[first])
            end++;
        add(round, sends, peers[first], run_of(slot.words, slot.count, first, end));
    }
}

void courier_move_rows(const Courier *courier, const RowMove *move, uint32_t limbs,
                       uint64_t *outbox, uint64_t *inbox) {
    uint64_t slot_words = UINT64_C(2) * limbs * split_row_words(courier->ring);
    Round round = {.count = 0};
    add_slots(&round, true, move->receivers, move->count, (Parcel){outbox, slot_words});
    add_slots(&round, false, move->senders, move->count, (Parcel){inbox, slot_words});
    deliver(courier, &round);
}

static uint64_t held_words(const Courier *courier, const Basis *basis, uint32_t rank) {
    return ring_words(courier->ring, share_basis(share_of(courier, rank), basis).count, 2);
}

void courier_scatter(const Courier *courier, const Basis *basis, uint64_t *dst, uint64_t *src) {
    PlanSplit split = courier->share.split;
    uint64_t room = split_words(split, courier->ring, basis, 2);
    uint64_t own = held_words(courier, basis, courier->share.rank);
    Parcel theirs = {src, own};
    Round round = {.count = 0};
    for (uint32_t ahead = 1; ahead < split.devices; ahead++) {
        uint32_t peer = (courier->share.rank + ahead) % split.devices;
        theirs = (Parcel){theirs.words + theirs.count, held_words(courier, basis, peer)};
        add(&round, true, peer, theirs);
        add(&round, false, peer, (Parcel){dst + (ahead - 1) * room, own});
    }
    deliver(courier, &round);
}

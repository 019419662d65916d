/* The exchanges of plans/traffic.h, as a back end makes them in the middle of an operation. The
 * words are in the back end's memory, in the layouts below. */
#ifndef AEGIS_RUNTIME_COURIER_H
#define AEGIS_RUNTIME_COURIER_H

#include "plans/lifts.h"
#include "runtime/transport.h"

typedef struct {
    SplitShare share;
    const Ring *ring;
    /* Orders the transfers after the back end's earlier work and before its later work. After a
     * failure, which it keeps for the interpreter, nothing arrives. */
    void (*exchange)(void *context, Transfer *transfers, uint32_t count);
    void *context;
} Courier;

/* Room for any exchange of a back end whose lifts have at most `work_limbs` sources and targets.
 * Where there are two layouts, each fits in half, a lift's sources and targets together. */
uint64_t courier_mailbox_words(PlanSplit split, const Ring *ring, uint32_t work_limbs);

/* Numbers a lift's source limbs, from the first of them, so that each device's make a run. */
void courier_gather_slots(PlanSplit split, const LiftShape *whole, uint8_t *slots);

/* Fills the others' part of `words`, [slot][poly][N], if this device holds a target. */
void courier_gather(const Courier *courier, const LiftShape *whole, uint64_t *words);

/* Some limbs on a device, as its rows and as its columns. */
typedef struct {
    uint32_t limbs;
    uint64_t *by_rows;    /* [device][own row][limb][that device's column] */
    uint64_t *by_columns; /* [row][limb][own column] */
} Transpose;

typedef struct {
    uint64_t *words;
    uint64_t count;
} Parcel;

/* The own rows' part in `peer`'s columns, and the own columns' part in its rows. */
Parcel transpose_rows_part(const Courier *courier, const Transpose *transpose, uint32_t peer);
Parcel transpose_columns_part(const Courier *courier, const Transpose *transpose, uint32_t peer);

/* Fills one layout from the devices' other one, but for this device's own part. */
void courier_transpose(const Courier *courier, const Transpose *transpose, bool to_columns);

enum {
    ROW_STAYS = -1
};

/* Where a key's automorphism takes a device's rows. Those that leave or arrive pass through
 * numbered slots of an outbox and an inbox. */
typedef struct {
    uint8_t images[SPLIT_ROWS];    /* by row of the limb */
    int8_t departures[SPLIT_ROWS]; /* by image of an own row: its slot, or ROW_STAYS */
    uint8_t arrivals[SPLIT_ROWS];  /* by slot: the row that it becomes */
    uint8_t receivers[SPLIT_ROWS], senders[SPLIT_ROWS]; /* by slot */
    uint32_t count;                                     /* of slots: as many leave as arrive */
} RowMove;

RowMove row_move(SplitShare share, const Ring *ring, const KeySpec *key);

/* A slot is [limb][2][row's words]. */
void courier_move_rows(const Courier *courier, const RowMove *move, uint32_t limbs,
                       uint64_t *outbox, uint64_t *inbox);

/* OP_SCATTER. */
void courier_scatter(const Courier *courier, const Basis *basis, uint64_t *dst, uint64_t *src);

#endif

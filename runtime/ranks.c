#include "runtime/ranks.h"

#include "plans/plan_file.h"

Status ranks_check_plan(Job *job, const Plan *plan) {
    uint8_t id[PLAN_ID_BYTES];
    TRY(plan_content_id(plan, id));
    TRY(job_check_same(job, id, sizeof id,
                       "its plan differs from rank 0's; give every rank the same file"));
    if (job_size(job) != plan->device_count)
        return status_error("the plan is for %u device%s, but the job has %u rank%s; start it with "
                            "mpirun -n %u, or compile with --devices %u",
                            plan->device_count, plan->device_count == 1 ? "" : "s", job_size(job),
                            job_size(job) == 1 ? "" : "s", plan->device_count, job_size(job));
    return STATUS_OK;
}

/* The seeds and the seal's nonce are drawn anew for each batch, so they identify it. */
Status ranks_check_request(Job *job, const Ciphertexts *request) {
    uint8_t id[CONTENT_ID_BYTES];
    Writer *writer;
    TRY(writer_open_id(id, &writer));
    write_bytes(writer, request->sealed_lengths, request->sealed_bytes);
    for (uint32_t i = 0; i < request->count; i++)
        write_bytes(writer, &request->items[i].seed, sizeof(Seed));
    TRY(writer_close(writer, STATUS_OK));
    return job_check_same(job, id, sizeof id, REQUEST_DIFFERS);
}

/* Between rank 0 and `rank`; the others pass by. */
static void move_words(Job *job, uint32_t rank, bool outward, void *words, uint64_t count) {
    bool leads = job_leads(job);
    if (rank == 0 || (!leads && job_rank(job) != rank))
        return;
    Transfer transfer = {
        .sends = leads == outward, .peer = leads ? rank : 0, .words = words, .count = count};
    job_exchange(job, &transfer, 1);
}

void ranks_collect(Job *job, uint32_t rank, void *items, size_t size) {
    move_words(job, rank, false, items, size / sizeof(uint64_t));
}

bool ranks_agree(Job *job, bool yes) {
    uint64_t all = yes;
    for (uint32_t rank = 1; job && rank < job_size(job); rank++) {
        uint64_t theirs = yes;
        move_words(job, rank, false, &theirs, 1);
        all &= theirs;
    }
    for (uint32_t rank = 1; job && rank < job_size(job); rank++)
        move_words(job, rank, true, &all, 1);
    return all;
}

static void share_key(Job *job, const Plan *plan, EvalKeys *keys, uint32_t key, uint32_t rank) {
    if (!job_leads(job) && job_rank(job) != rank)
        return;
    PieceCursor cursor =
        pieces_of_key((SplitShare){plan->split, rank}, &plan->ring, &plan->ring.keys[key]);
    for (SharePiece piece; pieces_next(&cursor, &piece);)
        move_words(job, rank, true, eval_keys_piece(keys, key, piece), piece.words);
}

void ranks_share_keys(Job *job, const Plan *plan, const PlanStatistics *statistics,
                      EvalKeys *keys) {
    const Ring *ring = &plan->ring;
    for (uint32_t i = 0; i < ring->key_count; i++)
        for (uint32_t rank = 0; rank < plan->device_count; rank++)
            if (statistics->devices[rank].uses_key[i])
                share_key(job, plan, keys, i, rank);
}

static uint64_t ciphertext_words(const Ring *ring, const Pairs *item) {
    return ring_words(ring, item->basis.count, 2);
}

void ranks_share_request(Job *job, const Ring *ring, Ciphertexts *request) {
    for (uint32_t i = 0; i < request->count; i++) {
        Pairs *item = &request->items[i];
        for (uint32_t rank = 0; rank < job_size(job); rank++)
            move_words(job, rank, true, item->words, ciphertext_words(ring, item));
    }
}

void ranks_gather_response(Job *job, const Plan *plan, Ciphertexts *response) {
    for (uint32_t rank = 0; rank < plan->device_count; rank++) {
        const Code *code = &plan->devices[rank].compute;
        for (uint32_t i = 0; i < code->count; i++) {
            if (code->instructions[i].opcode != OP_STORE)
                continue;
            Pairs *item = &response->items[code->instructions[i].index];
            PieceCursor cursor =
                pieces_of_ciphertext((SplitShare){plan->split, rank}, &plan->ring, &item->basis);
            for (SharePiece piece; pieces_next(&cursor, &piece);)
                move_words(job, rank, false, item->words + piece.whole, piece.words);
        }
    }
}

/* A stream has passed an OP_LAYER as soon as it has reached it. */
static void follow(void *context, uint32_t rank, uint64_t batch, uint32_t position) {
    LayerFollower *follower = context;
    const Code *code = &follower->progress->plan->devices[rank].compute;
    if (batch != follower->progress->batch || position == 0)
        return;
    for (uint32_t *at = &follower->left.from.positions[rank][STREAM_COMPUTE];
         *at <= position && *at < follower->left.until.positions[rank][STREAM_COMPUTE]; ++*at)
        if (code->instructions[*at].opcode == OP_LAYER)
            progress_finish_layer(follower->progress, code->instructions[*at].index);
}

void ranks_follow_layers(LayerFollower *follower, Job *job, Progress *progress, const Span *span) {
    *follower = (LayerFollower){.job = job, .progress = progress, .left = *span};
    if (job_leads(job))
        job_listen(job, follow, follower);
}

void ranks_stop_following(LayerFollower *follower) {
    job_listen(follower->job, NULL, NULL);
    if (!job_leads(follower->job))
        return;
    for (uint32_t rank = 1; rank < job_size(follower->job); rank++)
        follow(follower, rank, follower->progress->batch, UINT32_MAX);
}

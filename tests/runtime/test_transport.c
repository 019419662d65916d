/* The transport between threads. */
#include <pthread.h>

#include "base/units.h"
#include "runtime/transport.h"
#include "tests/support/check.h"

enum {
    RANKS = 5,
    WORDS = 1000
};

typedef struct {
    Transport transport;
    uint32_t rank, count;
    bool one_by_one;
    Transfer transfers[4 * RANKS];
    uint64_t words[4 * RANKS][WORDS];
    Status status;
    double returned;
    pthread_t thread;
} Party;

static void add(Party *party, bool sends, uint32_t peer, uint64_t value) {
    uint64_t *words = party->words[party->count];
    for (uint32_t i = 0; i < WORDS; i++)
        words[i] = sends ? value + i : 0;
    party->transfers[party->count++] =
        (Transfer){.sends = sends, .peer = peer, .words = words, .count = WORDS};
}

static void *take_part(void *context) {
    Party *party = context;
    uint32_t step = party->one_by_one ? 1 : party->count;
    for (uint32_t i = 0; i < party->count && !party->status; i += step)
        party->status = party->transport.ops->exchange(party->transport.state, party->rank,
                                                       &party->transfers[i], step);
    party->returned = clock_seconds();
    return NULL;
}

static Party *start_parties(double link_rate) {
    Party *parties = test_calloc(RANKS, sizeof *parties);
    assert_ok(transport_create_in_process(RANKS, link_rate, &parties->transport));
    for (uint32_t rank = 0; rank < RANKS; rank++) {
        parties[rank].transport = parties->transport;
        parties[rank].rank = rank;
    }
    return parties;
}

static void run_parties(Party *parties, bool aborted) {
    for (uint32_t rank = 0; rank < RANKS; rank++)
        assert_int_equal(pthread_create(&parties[rank].thread, NULL, take_part, &parties[rank]), 0);
    if (aborted)
        parties->transport.ops->abort(parties->transport.state);
    for (uint32_t rank = 0; rank < RANKS; rank++)
        pthread_join(parties[rank].thread, NULL);
    parties->transport.ops->destroy(parties->transport.state);
}

static uint64_t label(uint32_t from, uint32_t to, uint32_t number) {
    return 1000000 * from + 100000 * to + 10000 * number;
}

TEST(all_send_to_all_at_once) {
    for (int trial = 0; trial < 50; trial++) {
        Party *parties = start_parties(0);
        parties[trial % RANKS].one_by_one = true;
        for (uint32_t rank = 0; rank < RANKS; rank++)
            for (uint32_t number = 0; number < 4; number++)
                for (uint32_t peer = 0; peer < RANKS; peer++)
                    if (peer != rank)
                        add(&parties[rank], number < 2, peer, label(rank, peer, number));
        run_parties(parties, false);
        for (uint32_t rank = 0; rank < RANKS; rank++) {
            const Party *party = &parties[rank];
            assert_ok(party->status);
            for (uint32_t i = party->count / 2; i < party->count; i++)
                assert_int_equal(party->words[i][WORDS - 1],
                                 label(party->transfers[i].peer, rank, i / (RANKS - 1) - 2) +
                                     WORDS - 1);
        }
        test_free(parties);
    }
}

/* Only lower bounds on time, which a busy machine cannot break. */
TEST(each_direction_of_a_link_keeps_to_the_rate) {
    const double each = 0.02;
    Party *parties = start_parties(WORDS * sizeof(uint64_t) / each);
    for (uint32_t rank = 0; rank < 2; rank++)
        for (uint32_t number = 0; number < 4; number++)
            add(&parties[rank], number < 2, 1 - rank, number);
    double start = clock_seconds();
    run_parties(parties, false);
    for (uint32_t rank = 0; rank < 2; rank++) {
        const Transfer *transfers = parties[rank].transfers;
        assert_ok(parties[rank].status);
        assert_true(parties[rank].returned >= start + 2 * each);
        assert_true(transfers[1].start >= transfers[0].start + each);
        assert_close(transfers[0].start, transfers[2].start, 0); /* both ways at once */
    }
    test_free(parties);
}

TEST(an_abort_ends_waiting_and_throttled_transfers) {
    Party *parties = start_parties(1e-300);
    add(&parties[0], true, 1, 0);
    add(&parties[1], false, 0, 0);
    add(&parties[2], true, 4, 0);
    add(&parties[3], false, 4, 0);
    run_parties(parties, true);
    for (uint32_t rank = 0; rank < 4; rank++)
        assert_fails_with(parties[rank].status, "abandoned");
    test_free(parties);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_send_to_all_at_once),
        cmocka_unit_test(each_direction_of_a_link_keeps_to_the_rate),
        cmocka_unit_test(an_abort_ends_waiting_and_throttled_transfers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

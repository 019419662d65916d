/* A segment tree over time, whose nodes hold unions of address ranges. Packed buffers merge into
 * few ranges, so a search does not grow with the number of buffers that are live. */
#include "compiler/poly/occupancy.h"

enum {
    MOST_LEVELS = 33,
    RANGES_AT_ONCE = 64
};

/* Listed by address. No two of a list meet or touch. */
typedef struct Range {
    uint64_t begin, end;
    struct Range *next;
} Range;

/* Node 1 is the root, and node n has the halves 2n and 2n + 1. */
struct Occupancy {
    Arena *arena;
    size_t leaves;
    Range **throughout; /* by inner node: of the lives that cover it, but not its parent */
    Range **sometime;   /* by node: the same, and all that its halves have */
    Range *spare;
};

/* The fewest nodes that make up a life. */
typedef struct {
    size_t nodes[2 * MOST_LEVELS];
    uint32_t count;
} Cover;

/* In each list, the first range that may still be in the way. */
typedef struct {
    const Range *ranges[4 * MOST_LEVELS];
    uint32_t count;
} Search;

Status occupancy_create(Arena *arena, uint32_t moments, Occupancy **out) {
    ARENA_NEW(arena, *out, 1);
    Occupancy *occupancy = *out;
    *occupancy = (Occupancy){arena, .leaves = 1};
    while (occupancy->leaves < moments)
        occupancy->leaves *= 2;
    ARENA_NEW(arena, occupancy->throughout, occupancy->leaves);
    ARENA_NEW(arena, occupancy->sometime, 2 * occupancy->leaves);
    return STATUS_OK;
}

static void find_cover(size_t first, size_t end, Cover *cover) {
    for (cover->count = 0; first < end; first /= 2, end /= 2) {
        if (first % 2)
            cover->nodes[cover->count++] = first++;
        if (end % 2)
            cover->nodes[cover->count++] = --end;
    }
}

static void include(Search *search, const Range *list) {
    search->ranges[search->count] = list;
    search->count += list != NULL;
}

/* The offset only rises, so a range that it has passed is never in its way again. */
static uint64_t lowest_gap(Search *search, uint64_t words) {
    uint64_t offset = 0, before;
    do {
        before = offset;
        uint32_t count = search->count;
        search->count = 0;
        for (uint32_t i = 0; i < count; i++) {
            const Range *range = search->ranges[i];
            for (; range && range->begin < offset + words; range = range->next)
                offset = range->end > offset ? range->end : offset;
            include(search, range);
        }
    } while (offset != before);
    return offset;
}

static void set_aside(Occupancy *occupancy, Range *range) {
    range->next = occupancy->spare;
    occupancy->spare = range;
}

static Status insert(Occupancy *occupancy, Range **link, Range taken) {
    if (!occupancy->spare) {
        Range *ranges;
        ARENA_NEW(occupancy->arena, ranges, RANGES_AT_ONCE);
        for (uint32_t i = RANGES_AT_ONCE; i-- > 0;)
            set_aside(occupancy, &ranges[i]);
    }
    Range *range = occupancy->spare;
    occupancy->spare = range->next;
    *range = (Range){taken.begin, taken.end, *link};
    *link = range;
    return STATUS_OK;
}

/* `held` says whether the list had all of `taken` already. */
static Status unite(Occupancy *occupancy, Range **link, Range taken, bool *held) {
    while (*link && (*link)->end < taken.begin)
        link = &(*link)->next;
    Range *range = *link;
    *held = range && range->begin <= taken.begin && taken.end <= range->end;
    if (!range || taken.end < range->begin)
        return insert(occupancy, link, taken);
    range->begin = taken.begin < range->begin ? taken.begin : range->begin;
    range->end = taken.end > range->end ? taken.end : range->end;
    for (Range *next; (next = range->next) && next->begin <= range->end;) {
        range->end = next->end > range->end ? next->end : range->end;
        range->next = next->next;
        set_aside(occupancy, next);
    }
    return STATUS_OK;
}

/* A node's `sometime` includes its halves', so the climb ends at one that has the range. */
static Status mark(Occupancy *occupancy, size_t node, Range taken) {
    bool held;
    if (node < occupancy->leaves)
        TRY(unite(occupancy, &occupancy->throughout[node], taken, &held));
    for (held = false; node && !held; node /= 2)
        TRY(unite(occupancy, &occupancy->sometime[node], taken, &held));
    return STATUS_OK;
}

Status occupancy_take(Occupancy *occupancy, uint32_t from, uint32_t until, uint64_t words,
                      uint64_t *offset) {
    size_t first = occupancy->leaves + from, last = occupancy->leaves + until - 1;
    Cover cover;
    find_cover(first, last + 1, &cover);
    Search search;
    search.count = 0;
    for (uint32_t i = 0; i < cover.count; i++)
        include(&search, occupancy->sometime[cover.nodes[i]]);
    while ((first /= 2)) {
        last /= 2;
        include(&search, occupancy->throughout[first]);
        if (last != first)
            include(&search, occupancy->throughout[last]);
    }
    *offset = lowest_gap(&search, words);
    for (uint32_t i = 0; i < cover.count; i++)
        TRY(mark(occupancy, cover.nodes[i], (Range){*offset, *offset + words, NULL}));
    return STATUS_OK;
}

/* The two passes of the NTT. A limb is a matrix with rows of 512 words. The forward transform's
 * first stages work down its columns and the last nine along its rows; the inverse goes back.
 * A thread does three or four stages in registers between exchanges through shared memory.
 *
 * No butterfly reduces. A forward stage adds at most 4q to a word. An inverse stage at most
 * doubles it, so that from [0, 2q) a pass stays within 2^10 q. */
#ifndef AEGIS_KERNELS_CUDA_NTT_CUH
#define AEGIS_KERNELS_CUDA_NTT_CUH

#include "kernels/cuda/arithmetic.cuh"

constexpr uint32_t LOG_ROW = JOB_SHORT_LOG_SIZE, ROW_WORDS = 1 << LOG_ROW;
constexpr uint32_t ROW_HELD = 8, ROW_LANES = ROW_WORDS / ROW_HELD;
constexpr uint32_t ROW_THREADS = 128, ROW_TILE = ROW_THREADS * ROW_HELD;

constexpr uint32_t LOG_COLUMN_TILE = 12, COLUMN_TILE = 1 << LOG_COLUMN_TILE;
constexpr uint32_t COLUMN_HELD = 16, COLUMN_THREADS = COLUMN_TILE / COLUMN_HELD;

/* Stages [first, end) of a transform of 2^LOG words, whose top node is `node`. */
template <uint32_t LOG, class Root>
static DEVICE void forward_stages(uint64_t (&x)[1 << LOG], uint32_t first, uint32_t end,
                                  uint32_t node, Root root, uint64_t q) {
    UNROLL
    for (uint32_t stage = 0; stage < LOG; stage++) {
        if (stage < first || stage >= end)
            continue;
        uint32_t half = 1 << (LOG - 1 - stage);
        UNROLL
        for (uint32_t pair = 0; pair < 1 << (LOG - 1); pair++) {
            uint32_t i = pair / half * 2 * half + pair % half;
            uint64_t product =
                multiply_lazy(x[i + half], root(stage, (node << stage) + pair / half), q);
            x[i + half] = x[i] + 4 * q - product;
            x[i] += product;
        }
    }
}

/* Undoes stages [first, end), but for a factor of two each. */
template <uint32_t LOG>
static DEVICE void inverse_stages(uint64_t (&x)[1 << LOG], uint32_t first, uint32_t end,
                                  uint32_t node, const Factor *roots, uint64_t q) {
    UNROLL
    for (uint32_t done = 0; done < LOG; done++) {
        uint32_t stage = LOG - 1 - done, half = 1 << done;
        if (stage < first || stage >= end)
            continue;
        UNROLL
        for (uint32_t pair = 0; pair < 1 << (LOG - 1); pair++) {
            uint32_t i = pair / half * 2 * half + pair % half;
            uint64_t difference = x[i] + (q << 11) - x[i + half];
            x[i] += x[i + half];
            x[i + half] = multiply_lazy(difference, roots[(node << stage) + pair / half], q);
        }
    }
}

struct RootTable {
    const Factor *roots;

    DEVICE Factor operator()(uint32_t, uint32_t node) const {
        return roots[node];
    }
};

/* The first of the 2^log_held words, 2^log_stride apart, that `thread` holds. */
static DEVICE uint32_t first_held(uint32_t thread, uint32_t log_held, uint32_t log_stride) {
    return (thread >> log_stride << (log_stride + log_held)) | (thread & ((1 << log_stride) - 1));
}

template <uint32_t HELD>
static DEVICE void load_held(uint64_t (&x)[HELD], const uint64_t *words, uint32_t stride) {
    UNROLL
    for (uint32_t i = 0; i < HELD; i++)
        x[i] = words[i * stride];
}

template <uint32_t HELD>
static DEVICE void store_held(const uint64_t (&x)[HELD], uint64_t *words, uint32_t stride) {
    UNROLL
    for (uint32_t i = 0; i < HELD; i++)
        words[i * stride] = x[i];
}

/* Where a word of a tile of rows lies in shared memory. At each of the strides 64, 8 and 1, any
 * half warp then meets all the banks. Padding cannot do that for all three at once. */
static DEVICE uint32_t swizzled(uint32_t word) {
    return word ^ (word >> 4 & 7) ^ (word >> 3 & 8);
}

template <uint32_t LOG_STRIDE>
static DEVICE void share_row(const uint64_t (&x)[ROW_HELD], uint64_t *tile) {
    uint32_t first = swizzled(first_held(threadIdx.x, 3, LOG_STRIDE));
    UNROLL
    for (uint32_t i = 0; i < ROW_HELD; i++)
        tile[first ^ swizzled(i << LOG_STRIDE)] = x[i];
}

/* A thread next writes the very places that it has read, so one barrier is enough. */
template <uint32_t FROM, uint32_t TO>
static DEVICE void exchange_row(uint64_t (&x)[ROW_HELD], uint64_t *tile) {
    share_row<FROM>(x, tile);
    __syncthreads();
    uint32_t first = swizzled(first_held(threadIdx.x, 3, TO));
    UNROLL
    for (uint32_t i = 0; i < ROW_HELD; i++)
        x[i] = tile[first ^ swizzled(i << TO)];
}

/* Outside a row transform, a thread holds this word of the limb and those ROW_LANES apart. */
static DEVICE uint32_t row_word() {
    return blockIdx.x * ROW_TILE + first_held(threadIdx.x, 3, 6);
}

static DEVICE void load_row(uint64_t (&x)[ROW_HELD], const uint64_t *words) {
    load_held(x, words, ROW_LANES);
}

static DEVICE void store_row(const uint64_t (&x)[ROW_HELD], uint64_t *words) {
    store_held(x, words, ROW_LANES);
}

/* The row of `word`, in a transform of 2^log_size words. */
static DEVICE void forward_row(uint64_t (&x)[ROW_HELD], uint64_t *tile, uint32_t log_size,
                               uint32_t word, const Factor *roots, uint64_t q) {
    uint32_t node = ((1 << log_size) + word) >> LOG_ROW, lane = threadIdx.x % ROW_LANES;
    forward_stages<3>(x, 0, 3, node, RootTable{roots}, q);
    exchange_row<6, 3>(x, tile);
    forward_stages<3>(x, 0, 3, node * 8 + lane / 8, RootTable{roots}, q);
    exchange_row<3, 0>(x, tile);
    forward_stages<3>(x, 0, 3, node * 64 + lane, RootTable{roots}, q);
    exchange_row<0, 6>(x, tile);
}

static DEVICE void inverse_row(uint64_t (&x)[ROW_HELD], uint64_t *tile, uint32_t log_size,
                               uint32_t word, const Factor *roots, uint64_t q) {
    uint32_t node = ((1 << log_size) + word) >> LOG_ROW, lane = threadIdx.x % ROW_LANES;
    exchange_row<6, 0>(x, tile);
    inverse_stages<3>(x, 0, 3, node * 64 + lane, roots, q);
    exchange_row<0, 3>(x, tile);
    inverse_stages<3>(x, 0, 3, node * 8 + lane / 8, roots, q);
    exchange_row<3, 6>(x, tile);
    inverse_stages<3>(x, 0, 3, node, roots, q);
}

/* The last pass of a forward transform in place, to [0, q). */
static DEVICE void finish_row(uint64_t *limb, uint64_t *tile, uint32_t log_size,
                              const Factor *roots, const Modulus &modulus) {
    uint64_t x[ROW_HELD];
    load_row(x, limb + row_word());
    forward_row(x, tile, log_size, row_word(), roots, modulus.q);
    UNROLL
    for (uint32_t i = 0; i < ROW_HELD; i++)
        x[i] = reduce(x[i], modulus);
    store_row(x, limb + row_word());
}

/* A block's tile is every row of at least 16 adjacent columns. A half warp always touches 16
 * adjacent words, so global accesses are whole lines and shared ones free of conflicts. A thread
 * holds far words, a sixteenth of the limb apart, for the first four forward stages; and for any
 * further ones near words, from adjacent rows. */
struct Columns {
    uint32_t stages, log_width, far_stride;

    DEVICE explicit Columns(uint32_t log_size)
        : stages(log_size - LOG_ROW), log_width(smaller(log_size, LOG_COLUMN_TILE) - stages),
          far_stride(1 << (log_size - 4)) {
    }

    DEVICE bool has_near_stages() const {
        return stages > 4;
    }

    /* Of the four stages that near words allow, the first that far ones do not. */
    DEVICE uint32_t first_near_stage() const {
        return 8 - stages;
    }

    DEVICE uint32_t near_node() const {
        return (1 << (stages - 4)) + (threadIdx.x >> log_width);
    }

    /* From a word of the tile to one of the limb. */
    DEVICE uint32_t in_limb(uint32_t word) const {
        return (word >> log_width << LOG_ROW) + (blockIdx.x << log_width) +
               (word & ((1 << log_width) - 1));
    }

    DEVICE uint32_t far_word() const {
        return in_limb(threadIdx.x);
    }

    DEVICE uint32_t near_in_tile() const {
        return first_held(threadIdx.x, 4, log_width);
    }
};

/* From the far words, below 2^63, to the limb `dst`. */
static DEVICE void forward_column_tile(uint64_t (&x)[COLUMN_HELD], uint64_t *tile, Columns columns,
                                       const Factor *roots, uint64_t q, uint64_t *dst) {
    forward_stages<4>(x, 0, columns.stages, 1, RootTable{roots}, q);
    if (!columns.has_near_stages()) {
        store_held(x, dst + columns.far_word(), columns.far_stride);
        return;
    }
    store_held(x, tile + threadIdx.x, COLUMN_THREADS);
    __syncthreads();
    load_held(x, tile + columns.near_in_tile(), 1 << columns.log_width);
    forward_stages<4>(x, columns.first_near_stage(), 4, columns.near_node(), RootTable{roots}, q);
    store_held(x, dst + columns.in_limb(columns.near_in_tile()), ROW_WORDS);
}

/* From the limb `src` to the far words. */
static DEVICE void inverse_column_tile(uint64_t (&x)[COLUMN_HELD], uint64_t *tile, Columns columns,
                                       const Factor *roots, uint64_t q, const uint64_t *src) {
    if (columns.has_near_stages()) {
        load_held(x, src + columns.in_limb(columns.near_in_tile()), ROW_WORDS);
        inverse_stages<4>(x, columns.first_near_stage(), 4, columns.near_node(), roots, q);
        store_held(x, tile + columns.near_in_tile(), 1 << columns.log_width);
        __syncthreads();
        load_held(x, tile + threadIdx.x, COLUMN_THREADS);
    } else {
        load_held(x, src + columns.far_word(), columns.far_stride);
    }
    inverse_stages<4>(x, 0, columns.stages, 1, roots, q);
}

/* Launch shapes. The limb varies slowest, so that its roots are read from memory only once. */
static inline dim3 row_grid(uint32_t log_size, uint32_t polys, uint32_t limbs) {
    return dim3((1u << log_size) / ROW_TILE, polys, limbs);
}

static inline uint32_t column_threads(uint32_t log_size) {
    return log_size < LOG_COLUMN_TILE ? (1u << log_size) / COLUMN_HELD : COLUMN_THREADS;
}

static inline dim3 column_grid(uint32_t log_size, uint32_t polys, uint32_t limbs) {
    return dim3((1u << log_size) / COLUMN_HELD / column_threads(log_size), polys, limbs);
}

#endif

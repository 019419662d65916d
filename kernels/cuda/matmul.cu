/* A matrix of periodic plaintexts times a vector of ciphertexts.
 *
 * A thread sums four rows for one word of both polys. A block is 1 to 8 teams of such threads, each
 * with its own rows, that share a tile of the source in shared memory. A short period makes a
 * warp's weights one word, and their load a broadcast. */
#include "kernels/cuda/arithmetic.cuh"
#include "kernels/cuda/layout.cuh"

constexpr uint32_t LOG_MATMUL_THREADS = 8, MATMUL_THREADS = 1 << LOG_MATMUL_THREADS;
constexpr uint32_t TEAM_ROWS = 4, MAX_LOG_TEAMS = 3;
constexpr uint32_t STAGED_COLUMNS = 4; /* by each team, at each step */

struct MatmulLaunch {
    MatmulJob job;
    uint32_t log_teams, unused;
};

struct MatmulThread {
    const MatmulJob &job;
    uint32_t width, team, lane; /* a team has `width` lanes */
    uint32_t first_row, word;
    const uint64_t *weights[TEAM_ROWS];
    SplitSum sums[TEAM_ROWS][2];

    DEVICE size_t offset(uint32_t ciphertext, uint32_t poly) const {
        return ciphertext * job.stride + poly_offset(job.ring, 2, blockIdx.z, poly) + word;
    }

    /* Rows past the last repeat it, and are not stored. */
    DEVICE void locate_weights() {
        const uint64_t *plain = plain_limb(job.plain, job.limbs.primes[blockIdx.z]);
        UNROLL
        for (uint32_t i = 0; i < TEAM_ROWS; i++) {
            size_t row = smaller(first_row + i, job.rows - 1);
            weights[i] =
                plain + row * job.row_pitch * job.plain.row_words + (word >> job.plain.shift);
        }
    }

    /* The tile is [column][poly][width]. */
    DEVICE void stage(Split *tile, uint32_t first_column) const {
        UNROLL
        for (uint32_t i = 0; i < 2 * STAGED_COLUMNS; i++) {
            uint32_t column = team * STAGED_COLUMNS + i / 2;
            if (first_column + column < job.columns)
                tile[(2 * column + i % 2) * width + lane] =
                    split(job.src[offset(first_column + column, i % 2)]);
        }
    }

    DEVICE void add_columns(const Split *tile, uint32_t first_column, uint32_t count) {
        for (uint32_t column = 0; column < count; column++) {
            Split x0 = tile[2 * column * width + lane], x1 = tile[(2 * column + 1) * width + lane];
            uint32_t at = (first_column + column) * job.plain.row_words;
            UNROLL
            for (uint32_t i = 0; i < TEAM_ROWS; i++) {
                Split weight = split(weights[i][at]);
                sums[i][0].add(x0, weight);
                sums[i][1].add(x1, weight);
            }
        }
    }

    DEVICE void store() const {
        const Modulus modulus = job.ring.moduli[job.limbs.primes[blockIdx.z]];
        UNROLL
        for (uint32_t i = 0; i < 2 * TEAM_ROWS; i++) {
            if (first_row + i / 2 >= job.rows)
                continue;
            uint64_t *dst = job.dst + offset(first_row + i / 2, i % 2);
            *dst = reduce_wide(sums[i / 2][i % 2].total() + (job.accumulate ? *dst : 0), modulus);
        }
    }
};

KERNEL(MATMUL_THREADS, 2) matmul(PARAMETER(MatmulLaunch) launch) {
    SHARED(Split, tile, 2 * STAGED_COLUMNS * MATMUL_THREADS);
    const MatmulJob &job = launch.job;
    uint32_t log_width = LOG_MATMUL_THREADS - launch.log_teams, width = 1 << log_width;
    uint32_t team = threadIdx.x >> log_width, lane = threadIdx.x & (width - 1);
    uint32_t first_row = ((blockIdx.x << launch.log_teams) + team) * TEAM_ROWS;
    MatmulThread thread = {job, width, team, lane, first_row, blockIdx.y * width + lane, {}, {}};
    thread.locate_weights();
    uint32_t step = STAGED_COLUMNS << launch.log_teams;
    for (uint32_t column = 0; column < job.columns; column += step) {
        thread.stage(tile, column);
        __syncthreads();
        if (first_row < job.rows)
            thread.add_columns(tile, column, smaller(step, job.columns - column));
        __syncthreads();
    }
    thread.store();
}

/* Blocks that read the same source words are neighbours, so that the cache serves all but one. */
cudaError_t launch_matmul(const MatmulJob *job, cudaStream_t stream) {
    MatmulLaunch launch = {*job, 0, 0};
    while (launch.log_teams < MAX_LOG_TEAMS && TEAM_ROWS << launch.log_teams < job->rows)
        launch.log_teams++;
    dim3 grid((job->rows - 1) / (TEAM_ROWS << launch.log_teams) + 1,
              job->ring.words >> (LOG_MATMUL_THREADS - launch.log_teams), job->limbs.count);
    LAUNCH(matmul, grid, MATMUL_THREADS, stream, launch);
    return cudaGetLastError();
}

// Separation by convolution, with a filter for each node: see Bank in filters.py.
//
// A block makes a square of SIDE x SIDE nodes. It takes the taps a patch at a time, so that filters
// of any size fit in shared memory. A filter is odd, and a tap t multiplies w[x - t] - w[x + t]:
// each patch needs two windows of the field.
//
// The windows are loaded along z, but in the sums a warp lies along x. Media change least that way,
// so its threads mostly read the same tap. Each thread makes RUN nodes in a row along z, which
// share most of what they read from the windows.
//
// SIDE, RUN, PATCH_X and PATCH_Z come from programs.py.

typedef long long Index;

enum {
    THREADS = SIDE * SIDE / RUN,
    // Blocks for each multiprocessor: few enough for a run's values to stay in registers.
    RESIDENT = 2,
    WINDOW_X = SIDE + PATCH_X - 1,
    // An odd length spreads a warp over all the banks of shared memory.
    WINDOW_Z = (SIDE + PATCH_Z - 1) | 1,
};

// `taps` is [filter, 2 half + 1, depth], with zeros at tz = 0 for tx <= 0, and from tz = half + 1 to
// `depth`, a multiple of PATCH_Z. `w` is [2, nx + 2 margin, nz + 2 margin] and `out` [2, nx, nz].
extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT) convolve(
    const int nx, const int nz, const int margin, const int half, const int depth,
    const float2* __restrict__ taps, const unsigned* __restrict__ labels,
    const float* __restrict__ w, float* __restrict__ out
) {
    __shared__ float2 behind[WINDOW_X][WINDOW_Z];
    __shared__ float2 ahead[WINDOW_X][WINDOW_Z];
    const int left = blockIdx.y * SIDE, top = blockIdx.x * SIDE;
    const int i = threadIdx.x, j = threadIdx.y * RUN;
    const int x = left + i, z = top + j;
    const int wide = nx + 2 * margin, deep = nz + 2 * margin;
    const auto field = [=](int at_x, int at_z) {
        at_x += margin;
        at_z += margin;
        return at_x >= 0 && at_x < wide && at_z >= 0 && at_z < deep
            ? make_float2(w[(Index)at_x * deep + at_z], w[(Index)(wide + at_x) * deep + at_z])
            : make_float2(0, 0);
    };

    const float2* filters[RUN];
    float2 sums[RUN];
#pragma unroll
    for (int n = 0; n < RUN; ++n) {
        const Index label = x < nx && z + n < nz ? labels[(Index)x * nz + z + n] : 0;
        filters[n] = taps + (label * (2 * half + 1) + half) * depth;
        sums[n] = make_float2(0, 0);
    }

    for (int tx = -half; tx <= half; tx += PATCH_X) {
        for (int tz = 0; tz < depth; tz += PATCH_Z) {
            for (int k = threadIdx.y * SIDE + i; k < WINDOW_X * WINDOW_Z; k += THREADS) {
                const int a = k / WINDOW_Z, b = k % WINDOW_Z;
                behind[a][b] = field(left + a - tx - (PATCH_X - 1), top + b - tz - (PATCH_Z - 1));
                ahead[a][b] = field(left + a + tx, top + b + tz);
            }
            __syncthreads();
#pragma unroll 1
            for (int a = 0; a < PATCH_X && tx + a <= half && x < nx && z < nz; ++a) {
                const int first = (tx + a) * depth + tz;
#pragma unroll
                for (int b = 0; b < PATCH_Z; ++b) {
#pragma unroll
                    for (int n = 0; n < RUN; ++n) {
                        const float2 tap = filters[n][first + b];
                        const float2 u = behind[i + PATCH_X - 1 - a][j + n + PATCH_Z - 1 - b];
                        const float2 v = ahead[i + a][j + n + b];
                        const float re = u.x - v.x, im = u.y - v.y;
                        sums[n].x = sums[n].x + tap.x * re - tap.y * im;
                        sums[n].y = sums[n].y + tap.x * im + tap.y * re;
                    }
                }
            }
            __syncthreads();
        }
    }

#pragma unroll
    for (int n = 0; n < RUN; ++n) {
        if (x < nx && z + n < nz) {
            out[(Index)x * nz + z + n] = sums[n].x;
            out[(Index)(nx + x) * nz + z + n] = sums[n].y;
        }
    }
}

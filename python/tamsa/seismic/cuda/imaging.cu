// Zero-lag cross-correlation of separated source and receiver wavefields.
//
// TILE_X and TILE_Z come from programs.py.

typedef long long Index;

// The cross product of two fields' gradients, by central differences.
__device__ __forceinline__ float cross(const float* a, const float* b, int nz) {
    return (a[nz] - a[-nz]) * (b[1] - b[-1]) - (a[1] - a[-1]) * (b[nz] - b[-nz]);
}

// `source` and `receiver` are [P or S, x, z]. sums[x, 8, z] gains PP, PS, SP and SS, the squares of
// the source's P and S, and the cross products for PS and SP, which the outermost nodes go without.
extern "C" __global__ void __launch_bounds__(TILE_X * TILE_Z) correlate(
    const int nx, const int nz, const float* __restrict__ source,
    const float* __restrict__ receiver, float* __restrict__ sums
) {
    const int x = blockIdx.y * TILE_X + threadIdx.y, z = blockIdx.x * TILE_Z + threadIdx.x;
    if (x >= nx || z >= nz) return;
    const Index node = (Index)x * nz + z, nodes = (Index)nx * nz;
    const float *down_p = source + node, *down_s = down_p + nodes;
    const float *up_p = receiver + node, *up_s = up_p + nodes;
    const bool inside = x > 0 && x + 1 < nx && z > 0 && z + 1 < nz;
    const float terms[8] = {
        *down_p * *up_p,
        *down_p * *up_s,
        *down_s * *up_p,
        *down_s * *up_s,
        *down_p * *down_p,
        *down_s * *down_s,
        inside ? cross(down_p, up_s, nz) : 0.0f,
        inside ? cross(down_s, up_p, nz) : 0.0f,
    };
#pragma unroll
    for (int k = 0; k < 8; ++k) sums[((Index)x * 8 + k) * nz + z] += terms[k];
}

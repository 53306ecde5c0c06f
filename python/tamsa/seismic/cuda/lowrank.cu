// The steps around the Fourier transforms of a low-rank separation: see Terms in lowrank.py.
//
// The transforms are lx x lz. TILE_X and TILE_Z come from programs.py.

typedef long long Index;

__device__ __forceinline__ float2 times(float2 a, float2 b) {
    return make_float2(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

// Fills `padded` with wx + i wz, from w[2, nx, nz], and with zeros beyond.
extern "C" __global__ void __launch_bounds__(TILE_X * TILE_Z) pad(
    const int lx, const int lz, const int nx, const int nz, const float* __restrict__ w,
    float2* __restrict__ padded
) {
    const int x = blockIdx.y * TILE_X + threadIdx.y, z = blockIdx.x * TILE_Z + threadIdx.x;
    if (x >= lx || z >= lz) return;
    padded[(Index)x * lz + z] = x < nx && z < nz
        ? make_float2(w[(Index)x * nz + z], w[(Index)(nx + x) * nz + z])
        : make_float2(0, 0);
}

// Multiplies the spectrum by each term's symbol, and by the inverse transform's factor. Symbols are
// odd and stored for 0 <= kx < Nyquist, so one thread serves both k and -k.
extern "C" __global__ void __launch_bounds__(TILE_X * TILE_Z) multiply(
    const int lx, const int lz, const int rank, const float2* __restrict__ symbols,
    const float2* __restrict__ spectrum, float2* __restrict__ terms
) {
    const int kx = blockIdx.y * TILE_X + threadIdx.y, kz = blockIdx.x * TILE_Z + threadIdx.x;
    if (kx >= lx / 2 || kz >= lz) return;
    const Index size = (Index)lx * lz, here = (Index)kx * lz + kz;
    // The row of kx = 0 is its own opposite, which leaves its threads to clear that of Nyquist.
    const Index opposite = (Index)(kx ? lx - kx : lx / 2) * lz + (kz ? lz - kz : 0);
    const float scale = 1.0f / size, opposite_scale = kx ? -scale : 0.0f;
    const float2 a = spectrum[here], b = spectrum[opposite];
    for (int term = 0; term < rank; ++term) {
        const float2 symbol = symbols[term * (size / 2) + here];
        terms[term * size + here] = times(symbol, make_float2(scale * a.x, scale * a.y));
        terms[term * size + opposite] =
            times(symbol, make_float2(opposite_scale * b.x, opposite_scale * b.y));
    }
}

// Sums the terms with weights[rank, parts, nx, nz] into out[2, nx, nz].
extern "C" __global__ void __launch_bounds__(TILE_X * TILE_Z) combine(
    const int lx, const int lz, const int nx, const int nz, const int margin, const int rank,
    const int parts, const float* __restrict__ weights, const float2* __restrict__ terms,
    float* __restrict__ out
) {
    const int x = blockIdx.y * TILE_X + threadIdx.y, z = blockIdx.x * TILE_Z + threadIdx.x;
    if (x >= nx || z >= nz) return;
    const Index node = (Index)x * nz + z, nodes = (Index)nx * nz;
    float qp = 0, qs = 0;
    for (int term = 0; term < rank; ++term) {
        const float* weight = weights + term * parts * nodes + node;
        const float2 product = times(
            make_float2(weight[0], parts == 2 ? weight[nodes] : 0.0f),
            terms[((Index)term * lx + x + margin) * lz + z + margin]
        );
        qp += product.x;
        qs += product.y;
    }
    out[node] = qp;
    out[nodes + node] = qs;
}

// Velocity-stress finite differences on a staggered grid: see Tables in scheme.py.
//
// One thread updates one cell, and a warp lies along z. A plane holds one quantity, with HALO
// columns of zeros on each side and at least HALO zeros after each column, which also serve as the
// zeros above the next one. No stencil therefore checks its bounds. The one-dimensional stencils
// read through the cache; only the two-dimensional one in `couple` gains from shared memory.
//
// RADIUS, HALO, TILE_X and TILE_Z come from programs.py.

typedef long long Index;

// GRID in propagation.py has the same layout.
struct Grid {
    Index plane, layer_cells;
    int nx, nz, pitch;
    // Nothing is absorbed where left <= x < right and top <= z < bottom.
    int left, right, top, bottom;
    int surface_rows;
    float aspect, keep;
    float derivative[HALO], interpolation[HALO];
};

struct Weights {
    float at[HALO];
};

// Blocks for each multiprocessor. Left to itself the compiler aims for more, and spills registers.
enum { RESIDENT = 4 };

enum { NODE, HALF };
enum { VX, VZ, SXX, SZZ, SXZ, FIELDS };

struct Cell {
    int x, z;
    Index at;
    // Its place among the cells that have memory variables, or -1.
    Index layer;
};

__device__ __forceinline__ Cell this_cell(const Grid& g) {
    const int x = blockIdx.y * TILE_X + threadIdx.y, z = blockIdx.x * TILE_Z + threadIdx.x;
    // The side layers come first, as whole columns, and then the ends of the columns between them.
    const int between = g.right - g.left, clear = g.bottom - g.top;
    Index layer = -1;
    if (x < g.left || x >= g.right) {
        layer = (Index)(x < g.left ? x : x - between) * g.nz + z;
    } else if (z < g.top || z >= g.bottom) {
        layer = (Index)(g.nx - between) * g.nz + (Index)(x - g.left) * (g.nz - clear)
            + (z < g.top ? z : z - clear);
    }
    return {x, z, (Index)(x + HALO) * g.pitch + z, layer};
}

// The sum of weights[k] (f[k + AT] + SIGN f[AT - k - 1]), over values that lie `step` apart.
template <int COUNT, int AT, int SIGN>
__device__ __forceinline__ float stencil(const float* f, int step, const float (&weights)[HALO]) {
    float sum = 0;
#pragma unroll
    for (int k = 0; k < COUNT; ++k) {
        sum += weights[k] * (f[(k + AT) * step] + SIGN * f[(AT - k - 1) * step]);
    }
    return sum;
}

__device__ __forceinline__ float absorb(float derivative, float factor, float keep, float* memory) {
    if (factor == 1) return derivative;
    const float damped = factor * (derivative + keep * *memory);
    *memory = damped - derivative;
    return damped;
}

// The x derivative of the plane `across` and the z derivative of `down`, both at (AX, AZ).
// `profiles` is [4, nx] and then [4, nz], and `memory` two rows of `layer_cells`.
template <int AX, int AZ>
__device__ __forceinline__ float2 derivatives(
    const Grid& g, const Cell& c, const float* across, const float* down, const float* profiles,
    const float* surface, float* memory
) {
    float dx = stencil<RADIUS, AX, -1>(across + c.at, g.pitch, g.derivative);
    float dz = stencil<RADIUS, AZ, -1>(down + c.at, 1, g.derivative);
    const int rows = g.surface_rows;
    if (c.z < rows) {
#pragma unroll 1
        for (int k = 0; k < rows; ++k) {
            const float weight = AZ == HALF ? surface[c.z * rows + k] : -surface[k * rows + c.z];
            dz += weight * down[c.at - c.z + k];
        }
    }
    dz *= g.aspect;
    if (c.layer >= 0) {
        const float *px = profiles + c.x, *pz = profiles + 4 * g.nx + c.z;
        memory += c.layer;
        dx = absorb(dx, px[AX * g.nx] * pz[(2 + AZ) * g.nz], g.keep, memory);
        dz = absorb(dz, px[(2 + AX) * g.nx] * pz[AZ * g.nz], g.keep, memory + g.layer_cells);
    }
    return make_float2(dx, dz);
}

// Under the sea floor, whose first solid row is `floor`, the z derivative of vx sees the solid's
// mirror image in place of the water. This is what that adds.
__device__ __forceinline__ float slip_strain(const Grid& g, const Cell& c, int floor, const float* vx) {
    const int below = c.z - floor;
    float sum = 0;
#pragma unroll
    for (int k = 1; k < RADIUS; ++k) {
        if (below >= 0 && k > below) {
            sum += g.derivative[k] * (vx[c.at - k] - vx[c.at + k - 2 * below - 1]);
        }
    }
    return g.aspect * sum;
}

// The negative transpose of `slip_strain`.
__device__ __forceinline__ float slip_force(const Grid& g, const Cell& c, int floor, const float* sxz) {
    const int away = c.z < floor ? floor - 1 - c.z : c.z - floor;
    float sum = 0;
#pragma unroll
    for (int k = 1; k < RADIUS; ++k) {
        if (k > away) sum += g.derivative[k] * sxz[c.at - c.z + floor - 1 - away + k];
    }
    return c.z < floor ? -g.aspect * sum : g.aspect * sum;
}

// The sources, sorted by the cell that they drive. Each thread sums its own in a fixed order, which
// needs neither atomics nor a launch of its own.
struct Sources {
    // For each tile, its place in `starts`, or -1 if it has no source.
    const int* slots;
    // [slot, field, thread]: the first of the cell's taps.
    const int* starts;
    const int* traces;
    const float* weights;
    // This step's value of each trace.
    const float* values;

    __device__ __forceinline__ float into(int field) const {
        const int slot = slots[blockIdx.y * gridDim.x + blockIdx.x];
        if (slot < 0) return 0;
        const int* start =
            starts + (((Index)slot * FIELDS + field) * TILE_X + threadIdx.y) * TILE_Z + threadIdx.x;
        float sum = 0;
#pragma unroll 1
        for (int tap = start[0]; tap < start[1]; ++tap) sum += weights[tap] * values[traces[tap]];
        return sum;
    }
};

// `moduli` holds the planes of the two buoyancies, c11, c13, c33 and c55.
extern "C" __global__ void __launch_bounds__(TILE_X * TILE_Z, RESIDENT) step_velocities(
    const Grid g, const float* __restrict__ moduli, const float* __restrict__ profiles,
    const float* __restrict__ surface, const int* __restrict__ floors,
    const float* __restrict__ stresses, float* __restrict__ velocities, float* __restrict__ memory,
    const int* __restrict__ slots, const int* __restrict__ starts, const int* __restrict__ traces,
    const float* __restrict__ weights, const float* __restrict__ series, const Index row
) {
    const Cell c = this_cell(g);
    if (c.x >= g.nx || c.z >= g.nz) return;
    const Sources sources = {slots, starts, traces, weights, series + row};
    const float *sxx = stresses, *szz = sxx + g.plane, *sxz = szz + g.plane;
    const float2 fx = derivatives<HALF, NODE>(g, c, sxx, sxz, profiles, surface, memory);
    const float2 fz =
        derivatives<NODE, HALF>(g, c, sxz, szz, profiles, surface, memory + 2 * g.layer_cells);
    const float slip = slip_force(g, c, floors[c.x], sxz);
    velocities[c.at] += moduli[c.at] * (fx.x + fx.y + slip) + sources.into(VX);
    velocities[g.plane + c.at] += moduli[g.plane + c.at] * (fz.x + fz.y) + sources.into(VZ);
}

// `coupling` and `strains` are null unless the medium is tilted, when `couple` must follow.
extern "C" __global__ void __launch_bounds__(TILE_X * TILE_Z, RESIDENT) step_stresses(
    const Grid g, const float* __restrict__ moduli, const float* __restrict__ profiles,
    const float* __restrict__ surface, const int* __restrict__ floors,
    const float* __restrict__ velocities, float* __restrict__ stresses, float* __restrict__ memory,
    const float* __restrict__ coupling, float* __restrict__ strains,
    const int* __restrict__ slots, const int* __restrict__ starts, const int* __restrict__ traces,
    const float* __restrict__ weights, const float* __restrict__ series, const Index row
) {
    const Cell c = this_cell(g);
    if (c.x >= g.nx || c.z >= g.nz) return;
    const Sources sources = {slots, starts, traces, weights, series + row};
    const float *vx = velocities, *vz = vx + g.plane;
    const float2 e =
        derivatives<NODE, NODE>(g, c, vx, vz, profiles, surface, memory + 4 * g.layer_cells);
    const float2 turn =
        derivatives<HALF, HALF>(g, c, vz, vx, profiles, surface, memory + 6 * g.layer_cells);
    const float shear = turn.x + turn.y + slip_strain(g, c, floors[c.x], vx);
    const float* m = moduli + 2 * g.plane + c.at;
    const float c11 = m[0], c13 = m[g.plane], c33 = m[2 * g.plane], c55 = m[3 * g.plane];
    stresses[c.at] += c11 * e.x + c13 * e.y + sources.into(SXX);
    stresses[g.plane + c.at] += c13 * e.x + c33 * e.y + sources.into(SZZ);
    stresses[2 * g.plane + c.at] += c55 * shear + sources.into(SXZ);
    if (coupling) {
        strains[c.at] = coupling[c.at] * e.x + coupling[g.plane + c.at] * e.y;
        strains[g.plane + c.at] = coupling[2 * g.plane + c.at] * shear;
    }
}

// Adds the stresses of c15 and c35: normal strain moves to the corners, and shear to the nodes.
extern "C" __global__ void __launch_bounds__(TILE_X * TILE_Z) couple(
    const Grid g, const float* __restrict__ coupling, const float* __restrict__ strains,
    float* __restrict__ stresses
) {
    // Both strains, moved along x.
    __shared__ float moved[2][TILE_X][TILE_Z + 2 * RADIUS];
    const Cell c = this_cell(g);
    for (int i = threadIdx.x; i < TILE_Z + 2 * RADIUS; i += TILE_Z) {
        const int z = (int)blockIdx.x * TILE_Z + i - RADIUS;
        float normal = 0, shear = 0;
        if (c.x < g.nx && z >= 0 && z < g.nz) {
            const float* strain = strains + (c.at - c.z + z);
            normal = stencil<RADIUS, HALF, 1>(strain, g.pitch, g.interpolation);
            shear = stencil<RADIUS, NODE, 1>(strain + g.plane, g.pitch, g.interpolation);
        }
        moved[0][threadIdx.y][i] = normal;
        moved[1][threadIdx.y][i] = shear;
    }
    __syncthreads();
    if (c.x >= g.nx || c.z >= g.nz) return;
    const int i = threadIdx.x + RADIUS;
    const float normal = stencil<RADIUS, HALF, 1>(&moved[0][threadIdx.y][i], 1, g.interpolation);
    const float shear = stencil<RADIUS, NODE, 1>(&moved[1][threadIdx.y][i], 1, g.interpolation);
    stresses[c.at] += coupling[c.at] * shear;
    stresses[g.plane + c.at] += coupling[g.plane + c.at] * shear;
    stresses[2 * g.plane + c.at] += coupling[2 * g.plane + c.at] * normal;
}

// One warp reads one trace, whose taps run from starts[trace] to starts[trace + 1].
extern "C" __global__ void __launch_bounds__(TILE_X * TILE_Z) record(
    const float* __restrict__ fields, const int count, const int* __restrict__ starts,
    const Index* __restrict__ places, const float* __restrict__ weights,
    float* __restrict__ series, const Index row
) {
    __shared__ float parts[TILE_X][TILE_Z];
    const int trace = blockIdx.x * TILE_X + threadIdx.y;
    float sum = 0;
    if (trace < count) {
        for (int tap = starts[trace] + threadIdx.x; tap < starts[trace + 1]; tap += TILE_Z) {
            sum += weights[tap] * fields[places[tap]];
        }
    }
    parts[threadIdx.y][threadIdx.x] = sum;
    __syncthreads();
    if (trace >= count || threadIdx.x > 0) return;
    for (int lane = 1; lane < TILE_Z; ++lane) sum += parts[threadIdx.y][lane];
    series[row + trace] = sum;
}

// Writes vx and vz on the nodes into out[2, nx, nz].
extern "C" __global__ void __launch_bounds__(TILE_X * TILE_Z) snapshot(
    const Grid g, const Weights midpoint, const float* __restrict__ velocities,
    float* __restrict__ out
) {
    const Cell c = this_cell(g);
    if (c.x >= g.nx || c.z >= g.nz) return;
    const float* vx = velocities + c.at;
    out[(Index)c.x * g.nz + c.z] = stencil<HALO, NODE, 1>(vx, g.pitch, midpoint.at);
    out[(Index)(g.nx + c.x) * g.nz + c.z] = stencil<HALO, NODE, 1>(vx + g.plane, 1, midpoint.at);
}

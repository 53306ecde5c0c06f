/* Wave-mode separation as a plain loop: each node meets every tap of its own pair of filters.
 *
 * The fields are padded with size / 2 zeros on each side, and the filters are stored flipped, so
 * the inner loop runs forwards through memory and has no test in it. */
#include <stddef.h>
#include <stdint.h>

void separate(int nx, int nz, int size, const float *wx, const float *wz, const float *lx,
              const float *lz, const uint32_t *labels, float *qp, float *qs)
{
    size_t pitch = nz + size - 1;
    for (size_t x = 0; x < (size_t)nx; x++) {
        for (size_t z = 0; z < (size_t)nz; z++) {
            size_t filter = (size_t)labels[x * nz + z] * size * size;
            float xx = 0, zz = 0, xz = 0, zx = 0;
            for (size_t i = 0; i < (size_t)size; i++) {
                for (size_t j = 0; j < (size_t)size; j++) {
                    size_t tap = filter + i * size + j, node = (x + i) * pitch + z + j;
                    xx += lx[tap] * wx[node];
                    zz += lz[tap] * wz[node];
                    xz += lx[tap] * wz[node];
                    zx += lz[tap] * wx[node];
                }
            }
            qp[x * nz + z] = xx + zz;
            qs[x * nz + z] = xz - zx;
        }
    }
}

//! The tuned propagation against plain loops over the whole grid.

use std::sync::Arc;

use tamsa_simd::{Level, with_threads};

use super::field::{SXX, SXZ, SZZ, VX, VZ};
use super::*;

const KEEP: f32 = 0.97;
const ASPECT: f32 = 0.8;

fn noise(seed: usize, len: usize, low: f32, high: f32) -> Vec<f32> {
    let mut state = seed as u64 * 2 + 1;
    let mut next = move || {
        state = state
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        low + (high - low) * (state >> 40) as f32 / (1 << 24) as f32
    };
    (0..len).map(|_| next()).collect()
}

struct Case {
    shape: [usize; 2],
    derivative: Vec<f32>,
    interpolation: Vec<f32>,
    grids: [Vec<f32>; 6],
    coupling: Option<[Vec<f32>; 3]>,
    profiles: [Vec<f32>; 2],
    surface: Vec<f32>,
    floor: Vec<u32>,
    sources: Vec<Tap>,
    receivers: Vec<Tap>,
    steps: usize,
}

const ROWS: usize = 11;

impl Case {
    fn new(shape @ [nx, nz]: [usize; 2], radius: usize, tilted: bool, surface: bool) -> Self {
        let grid = |seed, low, high| noise(seed, nx * nz, low, high);
        // Only tilted cases damp across the layer, so that both kinds of edge are run.
        let profile = |n: usize| {
            let factor = |i: usize| {
                let depth = 7usize.saturating_sub((i % n).min(n - 1 - i % n)) as f32;
                let strength = [0.02, 0.025, 0.003, 0.004][i / n];
                if i / n < 2 || tilted {
                    1.0 - depth * strength
                } else {
                    1.0
                }
            };
            (0..4 * n).map(factor).collect()
        };
        let tap = |trace, field, x, z| Tap {
            trace,
            field,
            x,
            z,
            weight: 0.5 + 0.1 * field as f32,
        };
        let places = noise(9, 400, 0.0, 0.999);
        let receiver = |i: usize| {
            tap(
                i / 2,
                i % 5,
                (places[i] * nx as f32) as usize,
                (places[200 + i] * nz as f32) as usize,
            )
        };
        Self {
            shape,
            derivative: [1.19, -0.08, 0.0096, -0.0007][..radius].to_vec(),
            interpolation: [0.6, -0.12, 0.024, -0.0024][..radius].to_vec(),
            grids: [1, 2, 3, 4, 5, 6].map(|i| {
                grid(i, 0.3, 0.4)
                    .iter()
                    .map(|c| if i % 2 == 0 && i > 2 { c / 3.0 } else { *c })
                    .collect()
            }),
            coupling: tilted.then(|| [grid(7, -0.1, 0.1), grid(8, -0.1, 0.1), grid(9, 0.3, 0.33)]),
            profiles: [profile(nx), profile(nz)],
            surface: noise(10, usize::from(surface) * ROWS * ROWS, -0.02, 0.02),
            floor: (0..nx)
                .map(|x| {
                    if x % 9 == 0 {
                        0
                    } else {
                        (3 + x / 3 % (nz - 5)) as u32
                    }
                })
                .collect(),
            sources: (0..5)
                .map(|f| tap(f % 2, f, nx * (f + 1) / 7, (nz - 1) * f / 4))
                .collect(),
            receivers: (0..200).map(receiver).collect(),
            steps: 61,
        }
    }

    fn injected(&self) -> Vec<f32> {
        noise(12, 2 * self.steps, -1.0, 1.0)
    }

    fn start(&self, level: Level) -> (Wavefield, Taps, Taps) {
        let coefficients = Coefficients {
            shape: self.shape,
            derivative: &self.derivative,
            aspect: ASPECT,
            grids: self.grids.each_ref().map(Vec::as_slice),
            coupling: self
                .coupling
                .as_ref()
                .map(|grids| grids.each_ref().map(Vec::as_slice)),
            interpolation: &self.interpolation,
            floor: &self.floor,
        };
        let absorber = Absorber {
            along_x: &self.profiles[0],
            along_z: &self.profiles[1],
            keep: KEEP,
        };
        let medium = Medium::new(level, &coefficients, &absorber, &self.surface).unwrap();
        let sources = Taps::new(&medium, 2, &self.sources).unwrap();
        let receivers = Taps::new(&medium, 100, &self.receivers).unwrap();
        (
            Wavefield::new(Arc::new(medium)).unwrap(),
            sources,
            receivers,
        )
    }

    /// The records, followed by the last velocities on the nodes.
    fn tuned(&self, level: Level, threads: usize) -> Vec<f32> {
        let (mut wave, sources, receivers) = self.start(level);
        let mut out = vec![0.0; 100 * self.steps + 2 * self.shape[0] * self.shape[1]];
        let (records, last) = out.split_at_mut(100 * self.steps);
        with_threads(threads, || {
            wave.advance(
                self.steps,
                (&sources, &self.injected()),
                (&receivers, records),
            )
            .unwrap();
            wave.velocities([0.5, 0.0, 0.0, 0.25], last).unwrap();
        })
        .unwrap();
        out
    }

    /// `Σ w[k]·(f[k + half] + sign·f[half - k - 1])` along `axis`, with zeros outside the grid.
    fn stencil(&self, f: &[f32], axis: usize, half: usize, weights: &[f32], sign: f32) -> Vec<f32> {
        let [nx, nz] = self.shape;
        let at = |i: usize, by: isize| {
            let mut place = [i / nz, i % nz];
            place[axis] = place[axis].wrapping_add_signed(by);
            if place[0] < nx && place[1] < nz {
                f[place[0] * nz + place[1]]
            } else {
                0.0
            }
        };
        let term = |i, k: usize| {
            weights[k] * (at(i, (k + half) as isize) + sign * at(i, half as isize - k as isize - 1))
        };
        (0..nx * nz)
            .map(|i| (0..weights.len()).map(|k| term(i, k)).sum())
            .collect()
    }

    fn derivative(&self, f: &[f32], axis: usize, at: [usize; 2], memory: &mut [f32]) -> Vec<f32> {
        let [nx, nz] = self.shape;
        let mut d = self.stencil(f, axis, at[axis], &self.derivative, -1.0);
        for (i, d) in d.iter_mut().enumerate() {
            let (x, z) = (i / nz, i % nz);
            if axis == 1 && z < ROWS && !self.surface.is_empty() {
                let weight =
                    |k: usize| [-self.surface[k * ROWS + z], self.surface[z * ROWS + k]][at[1]];
                *d += (0..ROWS).map(|k| weight(k) * f[x * nz + k]).sum::<f32>();
            }
            *d *= [1.0, ASPECT][axis];
            let factor = self.profiles[0][(at[0] + 2 * axis) * nx + x]
                * self.profiles[1][(at[1] + 2 - 2 * axis) * nz + z];
            let damped = factor * (*d + KEEP * memory[i]);
            memory[i] = damped - *d;
            *d = damped;
        }
        d
    }

    /// What mirroring vx about the floor adds to its z derivative, or the adjoint of that.
    fn slip(&self, f: &[f32], adjoint: bool) -> Vec<f32> {
        let nz = self.shape[1];
        let mut change = vec![0.0; f.len()];
        for (x, floor) in self.floor.iter().map(|&row| row as usize).enumerate() {
            for (k, weight) in self.derivative.iter().enumerate().filter(|_| floor > 0) {
                for z in floor..floor + k {
                    let [at, water, image] =
                        [z, z - k, 2 * floor - 1 - (z - k)].map(|z| x * nz + z);
                    if adjoint {
                        change[water] -= ASPECT * weight * f[at];
                        change[image] += ASPECT * weight * f[at];
                    } else {
                        change[at] += ASPECT * weight * (f[water] - f[image]);
                    }
                }
            }
        }
        change
    }

    fn plain(&self) -> Vec<f32> {
        let [nx, nz] = self.shape;
        let n = nx * nz;
        let mut f = vec![vec![0.0; n]; 5];
        let mut memory = vec![vec![0.0; n]; 8];
        let [bx, bz, c11, c13, c33, c55] = &self.grids;
        let mut out = vec![0.0; 100 * self.steps];
        for (injected, recorded) in self.injected().chunks(2).zip(out.chunks_mut(100)) {
            let mut memories = memory.iter_mut();
            let mut d =
                |f: &[f32], axis, at| self.derivative(f, axis, at, memories.next().unwrap());
            let inject = |f: &mut [Vec<f32>], stress: bool| {
                for tap in self
                    .sources
                    .iter()
                    .filter(|tap| (tap.field >= SXX) == stress)
                {
                    f[tap.field][tap.x * nz + tap.z] += tap.weight * injected[tap.trace];
                }
            };
            let (xx, xz) = (d(&f[SXX], 0, [1, 0]), d(&f[SXZ], 1, [1, 0]));
            let (zx, zz) = (d(&f[SXZ], 0, [0, 1]), d(&f[SZZ], 1, [0, 1]));
            let slip = self.slip(&f[SXZ], true);
            for i in 0..n {
                f[VX][i] += bx[i] * (xx[i] + xz[i] + slip[i]);
                f[VZ][i] += bz[i] * (zx[i] + zz[i]);
            }
            inject(&mut f, false);
            let (exx, ezz) = (d(&f[VX], 0, [0, 0]), d(&f[VZ], 1, [0, 0]));
            let (zx, xz) = (d(&f[VZ], 0, [1, 1]), d(&f[VX], 1, [1, 1]));
            let slip = self.slip(&f[VX], false);
            let exz: Vec<f32> = (0..n).map(|i| zx[i] + xz[i] + slip[i]).collect();
            for i in 0..n {
                f[SXX][i] += c11[i] * exx[i] + c13[i] * ezz[i];
                f[SZZ][i] += c13[i] * exx[i] + c33[i] * ezz[i];
                f[SXZ][i] += c55[i] * exz[i];
            }
            if let Some([k15, k35, root]) = &self.coupling {
                let shift = |f: Vec<f32>, half| {
                    let across = self.stencil(&f, 0, half, &self.interpolation, 1.0);
                    self.stencil(&across, 1, half, &self.interpolation, 1.0)
                };
                let normal = shift(
                    (0..n).map(|i| k15[i] * exx[i] + k35[i] * ezz[i]).collect(),
                    1,
                );
                let shear = shift((0..n).map(|i| root[i] * exz[i]).collect(), 0);
                for i in 0..n {
                    f[SXX][i] += k15[i] * shear[i];
                    f[SZZ][i] += k35[i] * shear[i];
                    f[SXZ][i] += root[i] * normal[i];
                }
            }
            inject(&mut f, true);
            for tap in &self.receivers {
                recorded[tap.trace] += tap.weight * f[tap.field][tap.x * nz + tap.z];
            }
        }
        for axis in [0, 1] {
            out.extend(self.stencil(&f[[VX, VZ][axis]], axis, 0, &[0.5, 0.0, 0.0, 0.25], 1.0));
        }
        out
    }
}

fn assert_matches_plain_loops(case: &Case) {
    let expected = case.plain();
    let largest = expected
        .iter()
        .fold(0.0f32, |largest, value| largest.max(value.abs()));
    assert!(largest > 0.1 && largest < 100.0);
    for level in Level::available() {
        let alone = case.tuned(level, 1);
        // Sums in another order cost a few units of float32's last place in each step.
        let close = alone
            .iter()
            .zip(&expected)
            .all(|(a, b)| (a - b).abs() < 1e-5 * largest);
        assert!(close, "{} differs on {:?}", level.name(), case.shape);
        for threads in [2, 5] {
            assert!(
                alone == case.tuned(level, threads),
                "{threads} threads differ"
            );
        }
    }
}

#[test]
fn every_order_medium_and_boundary_matches_plain_loops() {
    for radius in [1, 2, 4] {
        for (tilted, surface) in [(false, false), (false, true), (true, false), (true, true)] {
            assert_matches_plain_loops(&Case::new([271, 43], radius, tilted, surface));
        }
    }
}

#[test]
fn grids_of_several_bands_or_less_than_a_tile_match_plain_loops() {
    for shape in [[37, 1101], [3, 11], [16, 32]] {
        assert_matches_plain_loops(&Case::new(shape, 4, false, true));
        assert_matches_plain_loops(&Case::new(shape, 4, true, true));
    }
}

#[test]
fn a_restored_or_reset_wavefield_repeats_itself_exactly() {
    let case = Case::new([150, 70], 4, true, false);
    let (mut wave, sources, receivers) = case.start(Level::chosen().unwrap());
    let injected = case.injected();
    let run = |wave: &mut Wavefield, first: usize, steps: usize| {
        let mut records = vec![0.0; 100 * steps];
        let series = &injected[2 * first..2 * (first + steps)];
        wave.advance(steps, (&sources, series), (&receivers, &mut records))
            .unwrap();
        records
    };
    let early = run(&mut wave, 0, 5);
    let mut state = vec![0.0; wave.state_len()];
    wave.save(&mut state).unwrap();
    let late = run(&mut wave, 5, 50);
    wave.restore(&state).unwrap();
    assert!(late == run(&mut wave, 5, 50));
    wave.reset();
    assert!(early == run(&mut wave, 0, 5));
}

#[test]
fn series_of_the_wrong_length_are_refused() {
    let (mut wave, sources, receivers) = Case::new([20, 20], 1, false, false).start(Level::Plain);
    let error = wave
        .advance(3, (&sources, &[0.0; 5]), (&receivers, &mut [0.0; 300]))
        .unwrap_err();
    assert!(error.to_string().contains("5 values, but 6"));
}

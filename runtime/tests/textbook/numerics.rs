//! Number theory, linear algebra and simulation. Floats must agree to the bit.

use std::f64::consts::{PI, TAU};

use crate::common::{agreed, twins};
use crate::numbers;

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() < tolerance,
        "{found} is not {expected}"
    );
}

twins!(
    mod sieve {
        #[speculative]
        pub fn primes_below(limit: usize) -> Vec<usize> {
            let mut is_prime = vec![true; limit];
            is_prime[..2].fill(false);
            let mut p = 2;
            while p * p < limit {
                if is_prime[p] {
                    is_prime[p * p..]
                        .iter_mut()
                        .step_by(p)
                        .for_each(|flag| *flag = false);
                }
                p += 1;
            }
            let mut primes = Vec::new();
            for (n, _) in is_prime.iter().enumerate().filter(|&(_, &flag)| flag) {
                primes.push(n)
            }
            primes
        }
    }
);

#[test]
fn sieve_of_eratosthenes() {
    assert_eq!(agreed!(sieve, primes_below(1_000)).len(), 168);
}

twins!(
    mod gauss {
        #[speculative]
        pub fn solve(mut a: Vec<Vec<f64>>, mut b: Vec<f64>) -> Option<Vec<f64>> {
            let n = b.len();
            assert_eq!(a.len(), n, "the matrix must have {n} rows");
            for col in 0..n {
                let pivot =
                    (col..n).max_by(|&i, &j| a[i][col].abs().total_cmp(&a[j][col].abs()))?;
                if a[pivot][col].abs() < 1e-9 {
                    return None;
                }
                a.swap(col, pivot);
                b.swap(col, pivot);
                let (done, below) = a.split_at_mut(col + 1);
                for (offset, row) in below.iter_mut().enumerate() {
                    let factor = row[col] / done[col][col];
                    for (x, p) in row.iter_mut().zip(&done[col]).skip(col) {
                        *x -= factor * p;
                    }
                    b[col + 1 + offset] -= factor * b[col];
                }
            }
            for i in (0..n).rev() {
                b[i] -= (i + 1..n).map(|j| a[i][j] * b[j]).sum::<f64>();
                b[i] /= a[i][i];
                debug_assert!(b[i].is_finite(), "row {i} gave {}", b[i]);
            }
            Some(b)
        }
    }
);

#[test]
fn gaussian_elimination() {
    let entries: Vec<f64> = numbers(256, 19).iter().map(|&n| n as f64 - 9.0).collect();
    let mut a: Vec<_> = entries.chunks(16).map(<[f64]>::to_vec).collect();
    let b: Vec<f64> = a.iter().map(|row| row.iter().sum()).collect();
    for x in agreed!(gauss, solve(a.clone(), b.clone())).unwrap() {
        assert_near(x, 1.0, 1e-9);
    }
    a[9] = a[2].clone();
    assert_eq!(agreed!(gauss, solve(a.clone(), b.clone())), None);
}

twins!(
    mod fourier {
        use std::f64::consts::TAU;

        #[derive(Clone, Copy, Debug)]
        pub struct Complex(pub f64, pub f64);

        impl std::ops::Mul for Complex {
            type Output = Self;

            fn mul(self, Self(c, d): Self) -> Self {
                Self(self.0 * c - self.1 * d, self.0 * d + self.1 * c)
            }
        }

        #[speculative]
        pub fn fft(signal: &mut [Complex]) {
            let bits = signal.len().ilog2();
            for i in 0..signal.len() {
                let j = i.reverse_bits() >> (usize::BITS - bits);
                if i < j {
                    signal.swap(i, j);
                }
            }
            for len in (1..=bits).map(|level| 1 << level) {
                let (sin, cos) = (-TAU / len as f64).sin_cos();
                #[speculative]
                for block in signal.chunks_exact_mut(len) {
                    let (evens, odds) = block.split_at_mut(len / 2);
                    let mut w = Complex(1.0, 0.0);
                    for (even, odd) in std::iter::zip(evens, odds) {
                        let Complex(re, im) = w * *odd;
                        *odd = Complex(even.0 - re, even.1 - im);
                        even.0 += re;
                        even.1 += im;
                        w = w * Complex(cos, sin);
                    }
                }
            }
        }
    }
);

#[test]
fn fast_fourier_transform() {
    let spectrum = agreed!(fourier, {
        let wave = (0..64).map(|t| (TAU * 5.0 * f64::from(t) / 64.0).cos());
        let mut signal: Vec<_> = wave.map(|x| Complex(x, 0.0)).collect();
        fft(&mut signal);
        signal
    });
    for (bin, z) in spectrum.iter().enumerate() {
        let expected = if bin == 5 || bin == 59 { 32.0 } else { 0.0 };
        assert_near(z.0.hypot(z.1), expected, 1e-9);
    }
}

twins!(
    mod simpson {
        #[speculative]
        pub fn integrate(f: &dyn Fn(f64) -> f64, (a, b): (f64, f64), steps: u32) -> f64 {
            let h = (b - a) / steps as f64;
            let mut sum = f(a) + f(b);
            let mut x;
            for i in 1..steps {
                x = a + i as f64 * h;
                sum += if i % 2 == 1 { 4.0 } else { 2.0 } * f(x);
            }
            sum * h / 3.0
        }
    }
);

#[test]
fn simpsons_rule() {
    assert_near(
        agreed!(simpson, integrate(&f64::sin, (0.0, PI), 200)),
        2.0,
        1e-8,
    );
}

twins!(
    mod monte_carlo {
        #[speculative]
        pub fn estimate_pi(samples: u32, seed: &mut u64) -> (f64, f64) {
            let mut uniform = || {
                *seed ^= *seed << 13;
                *seed ^= *seed >> 7;
                *seed ^= *seed << 17;
                *seed as f64 / u64::MAX as f64
            };
            let (mut mean, mut m2) = (0.0, 0.0);
            for n in 1..=samples {
                let x = uniform();
                let y = 4.0 * (1.0 - x * x).sqrt();
                let delta = y - mean;
                mean += delta / f64::from(n);
                m2 += delta * (y - mean);
            }
            (mean, m2.sqrt() / f64::from(samples))
        }
    }
);

#[test]
fn monte_carlo_with_welfords_variance() {
    let ((mean, error), _seed) = agreed!(monte_carlo, {
        let mut seed = 0x1234_5678_9abc_def1;
        (estimate_pi(300, &mut seed), seed)
    });
    assert_near(error, 0.05, 0.01);
    assert_near(mean, PI, 3.0 * error);
}

twins!(
    mod lloyd {
        pub type Point = [f32; 2];

        #[speculative]
        pub fn k_means(points: &[Point], centres: &mut [Point]) -> Vec<usize> {
            let mut labels = vec![usize::MAX; points.len()];
            loop {
                let mut moved = false;
                let mut sums = vec![([0.0; 2], 0u16); centres.len()];
                #[speculative]
                for (label, &[x, y]) in labels.iter_mut().zip(points) {
                    let (mut nearest, mut least) = (0, f32::INFINITY);
                    for (k, [cx, cy]) in centres.iter().enumerate() {
                        let d = (x - cx).powi(2) + (y - cy).powi(2);
                        if d < least {
                            (nearest, least) = (k, d);
                        }
                    }
                    moved |= *label != nearest;
                    *label = nearest;
                    sums[nearest].0[0] += x;
                    sums[nearest].0[1] += y;
                    sums[nearest].1 += 1;
                }
                if !moved {
                    break labels;
                }
                for (centre, (sum, count)) in centres.iter_mut().zip(sums) {
                    *centre = sum.map(|s| s / f32::from(count.max(1)));
                }
            }
        }
    }
);

#[test]
fn k_means() {
    let point = |(i, n): (usize, usize)| [(i % 3 * 10) as f32 + n as f32 / 70.0, 0.1 * i as f32];
    let points: Vec<_> = numbers(45, 100)
        .into_iter()
        .enumerate()
        .map(point)
        .collect();
    let (labels, _centres) = agreed!(lloyd, {
        let mut centres = [[0.0, 0.0], [4.0, 0.0], [18.0, 0.0]];
        (k_means(&points, &mut centres), centres)
    });
    assert_eq!(labels, [0, 1, 2].repeat(15));
}

twins!(
    mod relaxation {
        #[speculative]
        pub fn gauss_seidel(grid: &mut [f64], side: usize, tolerance: f64) -> Result<usize, f64> {
            let at = move |row: usize, col: usize| row * side + col;
            let mut residual = 0.0_f64;
            for sweep in 1..=100 {
                residual = 0.0;
                for (r, c) in (1..side - 1).flat_map(|r| (1..side - 1).map(move |c| (r, c))) {
                    let new = 0.25
                        * (grid[at(r - 1, c)]
                            + grid[at(r + 1, c)]
                            + grid[at(r, c - 1)]
                            + grid[at(r, c + 1)]);
                    let old = std::mem::replace(&mut grid[at(r, c)], new);
                    residual = residual.max((new - old).abs());
                }
                if residual < tolerance {
                    return Ok(sweep);
                }
            }
            Err(residual)
        }
    }
);

#[test]
fn laplace_equation() {
    let (sweeps, plate) = agreed!(relaxation, {
        let mut plate = [0.0; 49];
        plate[..7].fill(100.0);
        (gauss_seidel(&mut plate, 7, 1e-5), plate)
    });
    assert!(sweeps.is_ok());
    // By symmetry, the centre takes a quarter of the one hot edge.
    assert_near(plate[24], 25.0, 1e-3);
}

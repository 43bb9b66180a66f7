//! The two pieces of dense linear algebra that orbits need. Matrices are square, row after row.

/// A pivot below this marks a direction in which nothing is decided.
const LEAST_PIVOT: f64 = 1e-11;
const SWEEPS_PER_EIGENVALUE: usize = 300;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Complex {
    pub re: f64,
    pub im: f64,
}

impl Complex {
    pub fn modulus(self) -> f64 {
        self.re.hypot(self.im)
    }
}

/// Solves `matrix·x = right` by elimination. Unknowns that the matrix leaves open are 0.
pub fn solve(mut matrix: Vec<f64>, mut right: Vec<f64>) -> Vec<f64> {
    let size = right.len();
    let mut pivots = Vec::with_capacity(size);
    for column in 0..size {
        let (top, weight) = (pivots.len(), |row: &usize| matrix[row * size + column].abs());
        let best = (top..size).max_by(|a, b| weight(a).total_cmp(&weight(b)));
        let Some(best) = best.filter(|row| weight(row) > LEAST_PIVOT) else { continue };
        (column..size).for_each(|at| matrix.swap(top * size + at, best * size + at));
        right.swap(top, best);
        let (above, below) = matrix.split_at_mut((top + 1) * size);
        let pivot = &above[top * size + column..];
        for (row, index) in below.chunks_mut(size).zip(top + 1..) {
            let factor = row[column] / pivot[0];
            if factor != 0.0 {
                row[column..].iter_mut().zip(pivot).for_each(|(x, y)| *x -= factor * y);
                right[index] -= factor * right[top];
            }
        }
        pivots.push(column);
    }
    let mut unknowns = vec![0.0; size];
    for (index, &column) in pivots.iter().enumerate().rev() {
        let row = &matrix[index * size..][..size];
        let known = dot(&row[column + 1..], &unknowns[column + 1..]);
        unknowns[column] = (right[index] - known) / row[column];
    }
    unknowns
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Turns `vector` into the v for which I − v·vᵀ maps it onto the first axis, if it is not there yet.
fn reflector(vector: &mut [f64]) -> bool {
    let scale = vector.iter().fold(0.0, |most, x| x.abs().max(most));
    if scale < 1e-150 || vector[1..].iter().all(|&x| x == 0.0) {
        return false;
    }
    vector.iter_mut().for_each(|x| *x /= scale);
    let length = dot(vector, vector).sqrt().copysign(vector[0]);
    vector[0] += length;
    let norm = (length * vector[0]).sqrt();
    vector.iter_mut().for_each(|x| *x /= norm);
    true
}

struct Square {
    entries: Vec<f64>,
    size: usize,
    sums: Vec<f64>,
}

type Span = std::ops::Range<usize>;

impl Square {
    fn at(&self, row: usize, column: usize) -> f64 {
        self.entries[row * self.size + column]
    }

    /// Applies a reflector that starts at index `first` from both sides, within `columns` and `rows`.
    #[inline(always)]
    fn reflect(&mut self, vector: &[f64], first: usize, columns: Span, rows: Span) {
        let sums = &mut self.sums[columns.clone()];
        sums.fill(0.0);
        for (weight, row) in vector.iter().zip(self.entries[first * self.size..].chunks(self.size))
        {
            sums.iter_mut().zip(&row[columns.clone()]).for_each(|(sum, x)| *sum += weight * x);
        }
        let touched = self.entries[first * self.size..].chunks_mut(self.size);
        for (weight, row) in vector.iter().zip(touched) {
            row[columns.clone()].iter_mut().zip(&*sums).for_each(|(x, sum)| *x -= weight * sum);
        }
        for row in rows {
            let part = &mut self.entries[row * self.size + first..][..vector.len()];
            let sum = dot(part, vector);
            part.iter_mut().zip(vector).for_each(|(x, weight)| *x -= sum * weight);
        }
    }

    /// One QR step with two shifts, given by their sum and product, on the block `low..end`.
    fn sweep(&mut self, low: usize, end: usize, sum: f64, product: f64) {
        let (corner, below) = (self.at(low, low), self.at(low + 1, low));
        let mut bulge = [
            corner * (corner - sum) + self.at(low, low + 1) * below + product,
            below * (corner + self.at(low + 1, low + 1) - sum),
            below * self.at(low + 2, low + 1),
        ];
        for first in low..end - 1 {
            let (columns, rows) = (first.saturating_sub(1).max(low)..end, low..end.min(first + 4));
            if first + 2 == end {
                if reflector(&mut bulge[..2]) {
                    self.reflect(&bulge[..2], first, columns, rows);
                }
            } else {
                if reflector(&mut bulge) {
                    self.reflect(&bulge, first, columns, rows);
                }
                bulge = [1, 2, 3]
                    .map(|it| if first + it < end { self.at(first + it, first) } else { 0.0 });
            }
        }
    }
}

/// All eigenvalues, largest first, by Francis's QR iteration. `None` if it does not converge.
pub fn eigenvalues(entries: Vec<f64>, size: usize) -> Option<Vec<Complex>> {
    let negligible = f64::EPSILON * dot(&entries, &entries).sqrt();
    negligible.is_finite().then_some(())?;
    let mut matrix = Square { entries, size, sums: vec![0.0; size] };
    for first in 1..size.saturating_sub(1) {
        let mut vector: Vec<f64> = (first..size).map(|row| matrix.at(row, first - 1)).collect();
        if reflector(&mut vector) {
            matrix.reflect(&vector, first, first - 1..size, 0..size);
        }
    }
    let (mut found, mut end, mut sweeps) = (Vec::new(), size, 0);
    while end > 0 {
        let low = (1..end).rfind(|&row| matrix.at(row, row - 1).abs() <= negligible).unwrap_or(0);
        let last = matrix.at(end - 1, end - 1);
        if low + 1 == end {
            found.push(Complex { re: last, im: 0.0 });
            (end, sweeps) = (low, 0);
            continue;
        }
        let (before, below) = (matrix.at(end - 2, end - 2), matrix.at(end - 1, end - 2));
        let cross = below * matrix.at(end - 2, end - 1);
        if low + 2 == end {
            let (mean, square) = (0.5 * (before + last), 0.25 * (before - last).powi(2) + cross);
            found.extend([1.0, -1.0].map(|sign| match square >= 0.0 {
                true => Complex { re: mean + sign * square.sqrt(), im: 0.0 },
                false => Complex { re: mean, im: sign * (-square).sqrt() },
            }));
            (end, sweeps) = (low, 0);
            continue;
        }
        sweeps += 1;
        if sweeps > SWEEPS_PER_EIGENVALUE {
            return None;
        }
        // A ring's matrix is nearly a rotation, on which the usual shifts stall.
        if sweeps % 10 == 0 {
            let reach = below.abs() + matrix.at(end - 2, end - 3).abs();
            let centre = last + 0.7 * reach;
            matrix.sweep(low, end, 2.0 * centre, centre * centre + 0.4 * reach * reach);
        } else {
            matrix.sweep(low, end, before + last, before * last - cross);
        }
    }
    found.sort_by(|a, b| b.modulus().total_cmp(&a.modulus()));
    Some(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_damped_rotation_has_the_eigenvalues_of_its_circulant() {
        for size in 1..40 {
            let mut matrix = vec![0.0; size * size];
            for row in 0..size {
                matrix[row * size + (row + 1) % size] += 0.9;
                matrix[row * size + row] += 0.1;
            }
            let found = eigenvalues(matrix, size).unwrap();
            for k in 0..size {
                let (sin, cos) = (std::f64::consts::TAU * k as f64 / size as f64).sin_cos();
                let is_it =
                    |it: &Complex| (it.re - 0.1 - 0.9 * cos).hypot(it.im - 0.9 * sin) < 1e-12;
                assert!(found.iter().any(is_it), "{size} {k}");
            }
        }
    }

    #[test]
    fn elimination_pivots_and_leaves_open_unknowns_at_zero() {
        assert_eq!(solve(vec![0.0, 2.0, 4.0, 1.0], vec![2.0, 9.0]), [2.0, 1.0]);
        assert_eq!(solve(vec![0.0, 2.0, 0.0, 1.0], vec![2.0, 1.0]), [0.0, 1.0]);
    }
}

//! The little statistics and linear algebra that the fit needs.

/// Start bit, eight data bits, parity and stop bit.
pub(crate) const CHARACTER_BITS: f64 = 11.0;
/// 99.5 % of a normal distribution lie within this many standard deviations. The half per cent to
/// spare is for all that is not normal.
pub(super) const COVERAGE_FACTOR: f64 = 2.81;

/// Zero if there are no values.
pub(super) fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<_> = values.collect();
    let Some(last) = values.len().checked_sub(1) else {
        return 0.0;
    };
    *values.select_nth_unstable_by((last as f64 * share) as usize, f64::total_cmp).1
}

/// The mean square of `sizes`, each of which counts for at most `limit`.
pub(super) fn clipped_variance(sizes: &[f64], limit: f64) -> f64 {
    sizes.iter().map(|size| size.min(limit).powi(2)).sum::<f64>() / sizes.len() as f64
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Adds `factor` times `values` to `sums`.
pub(super) fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

/// How far a sum of independent terms with mean zero may be off, going by the terms themselves.
///
/// It uses Student's t, with fewer degrees of freedom where a few terms make up most of the sum.
pub(super) fn margin_of_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (mut count, mut squares, mut fourths) = (0.0, 0.0, 0.0);
    for square in terms.map(|term| term * term) {
        (count, squares, fourths) = (count + 1.0, squares + square, fourths + square * square);
    }
    if fourths == 0.0 {
        return 0.0;
    }
    let freedom = (3.0 * squares * squares / fourths - 1.0).min(count - 1.0).max(1.0);
    student(freedom) * (squares * count / f64::max(count - 1.0, 1.0)).sqrt()
}

/// The Cornish-Fisher expansion of Student's t.
fn student(freedom: f64) -> f64 {
    let z2 = COVERAGE_FACTOR * COVERAGE_FACTOR;
    let first = (z2 + 1.0) / 4.0;
    let second = (5.0 * z2 * z2 + 16.0 * z2 + 3.0) / 96.0;
    let third = (3.0 * z2.powi(3) + 19.0 * z2 * z2 + 17.0 * z2 - 15.0) / 384.0;
    COVERAGE_FACTOR * (1.0 + (first + (second + third / freedom) / freedom) / freedom)
}

/// Gauss-Jordan elimination with row pivoting. `None` if the matrix is singular.
pub(super) fn invert(mut rows: Vec<Vec<f64>>) -> Option<Vec<Vec<f64>>> {
    const LEAST_PIVOT: f64 = 1e-6;
    let size = rows.len();
    for (at, row) in rows.iter_mut().enumerate() {
        row.extend((0..size).map(|column| f64::from(column == at)));
    }
    for at in 0..size {
        let best = (at..size).max_by(|&a, &b| rows[a][at].abs().total_cmp(&rows[b][at].abs()))?;
        rows.swap(at, best);
        let pivot = Some(rows[at][at]).filter(|pivot| pivot.abs() > LEAST_PIVOT)?;
        let scaled: Vec<_> = rows[at].iter().map(|value| value / pivot).collect();
        for row in &mut rows {
            let factor = -row[at];
            add_scaled(&mut row[at..], factor, &scaled[at..]);
        }
        rows[at] = scaled;
    }
    Some(rows.into_iter().map(|mut row| row.split_off(size)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_coverage_factor_follows_the_table_of_students_t() {
        for (freedom, table) in [(5.0, 4.773), (10.0, 3.581), (30.0, 3.030), (60.0, 2.915)] {
            assert!((student(freedom) / table - 1.0).abs() < 0.01, "{freedom}");
        }
    }

    #[test]
    fn a_matrix_is_inverted_unless_it_is_singular() {
        let inverse = invert(vec![vec![0.0, 2.0], vec![4.0, 2.0]]);
        assert_eq!(inverse, Some(vec![vec![-0.25, 0.25], vec![0.5, 0.0]]));
        assert_eq!(invert(vec![vec![1.0, 2.0], vec![2.0, 4.0]]), None);
    }
}

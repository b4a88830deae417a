//! The dual simplex method (Lemke, 1954), for the fewest steps that make up some deficits.
//!
//! It computes in floating point, but returns only certificates that it has checked in integers. A crate will not do
//! here: a search needs the dual solution, a warm start after the deficits change, and a bound on work.

const TOLERANCE: f64 = 1e-9;
const LEAST_PIVOT: f64 = 1e-7;
/// Rounding errors add up, so the inverse is thrown away after this many pivots per row.
const PIVOTS_PER_ROW: usize = 200;
const LARGEST_WEIGHT: f64 = (1u64 << 48) as f64;
const LARGEST_DENOMINATOR: u32 = 720;

/// Row `i` asks that the steps, each column taken any number of times, gain at least deficit `i` in all.
pub struct Program {
    rows: Vec<Vec<(usize, i32)>>,
    columns: Vec<Vec<(usize, i32)>>,
}

/// A weighted sum of the rows. No step gains more than `most_per_step` of it.
#[derive(Clone, Debug, Default)]
pub struct Potential {
    pub weights: Vec<(usize, i128)>,
    most_per_step: i128,
}

impl Potential {
    /// A lower bound on the steps for any deficits. `None` if no number of steps will do.
    pub fn steps(&self, deficit: impl Fn(usize) -> i128) -> Option<u64> {
        let weighted = self.weights.iter().map(|&(row, weight)| weight.saturating_mul(deficit(row).min(1 << 62)));
        match weighted.fold(0, |sum: i128, part| sum.saturating_add(part)) {
            ..=0 => Some(0),
            _ if self.most_per_step == 0 => None,
            total => Some(u64::try_from((total - 1) / self.most_per_step + 1).unwrap_or(u64::MAX)),
        }
    }
}

impl Program {
    /// Each column lists its rows and gains.
    pub fn new(rows: usize, columns: Vec<Vec<(usize, i32)>>) -> Self {
        let mut rows = vec![Vec::new(); rows];
        for (column, entries) in columns.iter().enumerate() {
            entries.iter().for_each(|&(row, gain)| rows[row].push((column, gain)));
        }
        Self { rows, columns }
    }

    /// The one place that the certificates trust: any positive weights give a valid potential.
    fn potential(&self, weights: &[f64], scale: f64) -> Potential {
        let rounded = weights.iter().map(|weight| (weight * scale).min(LARGEST_WEIGHT).round() as i64);
        let weights: Vec<_> = rounded.map(i128::from).enumerate().filter(|(_, weight)| *weight > 0).collect();
        let mut gains = vec![0; self.columns.len()];
        for &(row, weight) in &weights {
            self.rows[row].iter().for_each(|&(column, gain)| gains[column] += weight * i128::from(gain));
        }
        Potential { weights, most_per_step: gains.into_iter().fold(0, i128::max) }
    }

    /// Small whole weights in the proportions of `ray`, if no step gains anything by them.
    fn invariant(&self, ray: &[f64]) -> Option<Potential> {
        let noise = ray.iter().copied().fold(0.0, f64::max) * TOLERANCE;
        let entries: Vec<_> = ray.iter().copied().filter(|&weight| weight > noise).collect();
        let least = entries.iter().copied().fold(f64::INFINITY, f64::min);
        let is_whole =
            |&scale: &f64| entries.iter().all(|weight| (weight * scale - (weight * scale).round()).abs() < 1e-4);
        let scale = (1..=LARGEST_DENOMINATOR).map(|denominator| f64::from(denominator) / least).find(is_whole)?;
        Some(self.potential(ray, scale)).filter(|potential| potential.most_per_step == 0)
    }
}

/// The basis of the last solution. Its unknowns are the program's columns, and then one surplus per row.
pub struct Simplex {
    basis: Vec<usize>,
    /// Row by row.
    inverse: Vec<f64>,
    values: Vec<f64>,
    reduced_costs: Vec<f64>,
    deficits: Vec<f64>,
    pivots: usize,
}

impl Simplex {
    pub fn new(program: &Program) -> Self {
        let (rows, columns) = (program.rows.len(), program.columns.len());
        let mut inverse = vec![0.0; rows * rows];
        inverse.iter_mut().step_by(rows + 1).for_each(|diagonal| *diagonal = 1.0);
        // Costs that differ by a hair keep the method from cycling.
        let costs = (0..columns).map(|column| 1.0 + (column as f64 * 0.618_033_988_749_895).fract() * 1e-7);
        Self {
            basis: (columns..columns + rows).collect(),
            inverse,
            values: vec![0.0; rows],
            reduced_costs: costs.chain(std::iter::repeat_n(0.0, rows)).collect(),
            deficits: vec![0.0; rows],
            pivots: 0,
        }
    }

    /// The potential that gives the best bound for `deficits`, or a weaker one if `budget` runs out.
    pub fn solve(&mut self, program: &Program, deficits: &[i128], budget: &mut usize) -> Potential {
        let (rows, columns) = (program.rows.len(), program.columns.len());
        if self.pivots > PIVOTS_PER_ROW * rows {
            *self = Self::new(program);
        }
        let mut work = 2 * (rows + columns);
        for (row, &deficit) in deficits.iter().enumerate() {
            let change = deficit as f64 - std::mem::replace(&mut self.deficits[row], deficit as f64);
            if change != 0.0 {
                let entries = self.inverse[row..].iter().step_by(rows);
                self.values.iter_mut().zip(entries).for_each(|(value, entry)| *value -= change * entry);
                work += rows;
            }
        }
        let mut invariant = None;
        while let Some(leaving) = self.most_negative().filter(|_| work / 16 < *budget) {
            if !self.pivot(program, leaving, &mut work) {
                invariant = program.invariant(&self.inverse[leaving * rows..][..rows]);
                invariant.take_if(|invariant| invariant.steps(|row| deficits[row]).is_some());
                self.pivots = if invariant.is_some() { self.pivots } else { usize::MAX };
                break;
            }
        }
        *budget = budget.saturating_sub(work / 16);
        invariant.unwrap_or_else(|| {
            let duals = &self.reduced_costs[columns..];
            program.potential(duals, LARGEST_WEIGHT / duals.iter().copied().fold(TOLERANCE, f64::max))
        })
    }

    /// The columns that the last solution takes. Only a hint.
    pub fn taken(&self) -> impl Iterator<Item = usize> {
        let columns = self.reduced_costs.len() - self.basis.len();
        let taken =
            self.basis.iter().zip(&self.values).filter(move |(unknown, value)| **unknown < columns && **value > 1e-6);
        taken.map(|(&unknown, _)| unknown)
    }

    fn most_negative(&self) -> Option<usize> {
        let negative = self.values.iter().enumerate().filter(|(_, value)| **value < -LEAST_PIVOT);
        negative.min_by(|a, b| a.1.total_cmp(b.1)).map(|(row, _)| row)
    }

    /// False if no unknown can take the place of the one in row `leaving`.
    fn pivot(&mut self, program: &Program, leaving: usize, work: &mut usize) -> bool {
        let (rows, columns) = (program.rows.len(), program.columns.len());
        let own = self.inverse[leaving * rows..][..rows].iter().copied().enumerate();
        let own: Vec<_> = own.filter(|(_, entry)| entry.abs() > 1e-14).collect();
        let mut slopes = vec![0.0; columns + rows];
        for &(row, entry) in &own {
            program.rows[row].iter().for_each(|&(column, gain)| slopes[column] -= entry * f64::from(gain));
            slopes[columns + row] = entry;
            *work += program.rows[row].len();
        }
        *work += 2 * (columns + rows);
        let Some(entering) = self.ratio_test(&slopes) else { return false };

        let (slope, rise) = (slopes[entering], self.reduced_costs[entering].max(0.0) / -slopes[entering]);
        self.reduced_costs.iter_mut().zip(&slopes).for_each(|(cost, slope)| *cost += rise * slope);
        self.reduced_costs[entering] = 0.0;
        let (value, surplus) = (self.values[leaving] / slope, [(entering.saturating_sub(columns), -1)]);
        let column = program.columns.get(entering).map_or(&surplus[..], Vec::as_slice);
        for (row, entries) in self.inverse.chunks_exact_mut(rows).enumerate() {
            let share: f64 = column.iter().map(|&(at, gain)| -entries[at] * f64::from(gain)).sum();
            if row == leaving {
                entries.iter_mut().for_each(|entry| *entry /= slope);
                self.values[row] = value;
            } else if share.abs() > 1e-14 {
                let factor = share / slope;
                own.iter().for_each(|&(at, entry)| entries[at] -= factor * entry);
                self.values[row] -= share * value;
                *work += own.len();
            }
        }
        *work += 2 * rows * column.len();
        self.basis[leaving] = entering;
        self.pivots += 1;
        true
    }

    /// Harris's test (1973): of the unknowns whose reduced cost is among the first to reach 0, the steepest.
    fn ratio_test(&self, slopes: &[f64]) -> Option<usize> {
        let falling =
            || slopes.iter().zip(&self.reduced_costs).enumerate().filter(|(_, (slope, _))| **slope < -TOLERANCE);
        let limit =
            falling().map(|(_, (slope, cost))| (cost.max(0.0) + TOLERANCE) / -slope).fold(f64::INFINITY, f64::min);
        let first = falling().filter(|(_, (slope, cost))| **cost <= limit * -**slope);
        first.min_by(|a, b| a.1.0.total_cmp(b.1.0)).map(|(unknown, _)| unknown)
    }
}

#[cfg(test)]
mod tests {
    use xrpt_testkit::generate::Generator;

    use super::*;

    fn steps(program: &Program, simplex: &mut Simplex, deficits: &[i128]) -> Option<u64> {
        simplex.solve(program, deficits, &mut { usize::MAX }).steps(|row| deficits[row])
    }

    #[test]
    fn the_bound_is_the_optimum_rounded_up() {
        // One step turns a part of the first kind into three of the second, and the other buys two of the first.
        let program = Program::new(2, vec![vec![(0, -1), (1, 3)], vec![(0, 2)]]);
        let mut simplex = Simplex::new(&program);
        let found =
            [[0, 12], [-4, 12], [1, 1], [0, 0], [0, 3_000_000]].map(|wanted| steps(&program, &mut simplex, &wanted));
        assert_eq!(found, [6, 4, 1, 0, 1_500_000].map(Some));
    }

    #[test]
    fn what_no_steps_can_gain_has_an_invariant_in_small_numbers() {
        let program = Program::new(2, vec![vec![(0, -2), (1, 3)], vec![(0, 2), (1, -3)]]);
        let invariant = Simplex::new(&program).solve(&program, &[0, 1], &mut { usize::MAX });
        assert_eq!((invariant.weights, invariant.most_per_step), (vec![(0, 3), (1, 2)], 0));
    }

    #[test]
    fn no_bound_is_above_brute_force_and_a_warm_start_changes_none() {
        for seed in xrpt_testkit::seeds(300) {
            let mut random = Generator::new(seed);
            let mut small = |span: usize| random.below(2 * span + 1) as i32 - span as i32;
            let columns: Vec<Vec<_>> = (0..4).map(|_| (0..3).map(|row| (row, small(3))).collect()).collect();
            let program = Program::new(3, columns.clone());
            let mut warm = Simplex::new(&program);
            for _ in 0..5 {
                let deficits = [0; 3].map(|_| i128::from(small(5)));
                let counts = (0..6i32.pow(4)).map(|code| [1, 6, 36, 216].map(|place| code / place % 6));
                let gained =
                    |counts: &[i32; 4], row: usize| (0..4).map(|at| counts[at] * columns[at][row].1).sum::<i32>();
                let enough = counts.filter(|counts| (0..3).all(|row| i128::from(gained(counts, row)) >= deficits[row]));
                let fewest = enough.map(|counts| counts.iter().sum::<i32>() as u64).min();
                let bound = steps(&program, &mut warm, &deficits);
                assert_eq!(bound, steps(&program, &mut Simplex::new(&program), &deficits), "seed {seed}");
                assert!(fewest.is_none_or(|fewest| bound.is_some_and(|bound| bound <= fewest)), "seed {seed}");
            }
        }
    }
}

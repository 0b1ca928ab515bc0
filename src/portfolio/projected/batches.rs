//! Sorting points into batches for the kernel. The points of a batch have the same rows.

use hashbrown::HashTable;

use super::points::Points;
use super::projector::{Projected, Projector};
use crate::evaluate::{Evaluator, Sequence};
use crate::kernel::{self, LANES, Machine, Policies};
use crate::portfolio::totals::Sum;

/// A cohort with fewer points shares its batch with others.
const OWN_BATCH: usize = 48;

/// Points that share the arguments which decide their rows, and so much of what follows from those.
struct Cohort {
    first: f64,
    step: f64,
    rows: u64,
    points: Vec<usize>,
}

impl<'p> Projector<'_, '_, 'p> {
    /// Gives the points that are left over.
    pub(super) fn in_kernel(
        &self,
        evaluator: &mut Evaluator<'p>,
        machine: &mut Machine<'p>,
        points: &Points<'p>,
        projected: &mut Projected,
    ) -> Vec<usize> {
        let (mut cohorts, mut left_over) = self.cohorts(evaluator, machine, points);
        cohorts.sort_by(|a, b| a.first.total_cmp(&b.first).then(a.step.total_cmp(&b.step)).then(b.rows.cmp(&a.rows)));
        for family in cohorts.chunk_by(|a, b| (a.first, a.step) == (b.first, b.step)) {
            let (keys, mut sums) =
                (|count| Sequence::Range { first: family[0].first, step: family[0].step, count }, Vec::new());
            let mut rows = 0;
            for alike in family.chunk_by(|a, b| a.rows == b.rows) {
                for mut batch in batches(alike) {
                    // A policy that is left over spoils the sums, so the others run again.
                    while !batch.is_empty() && !evaluator.is_stopped() {
                        let results = self.with_policies(points, &batch, |policies| {
                            machine.run(evaluator, policies, &keys(alike[0].rows))
                        });
                        if results.is_left_over.contains(&true) {
                            let mut marks = results.is_left_over.iter();
                            left_over.extend(batch.extract_if(.., |_| marks.next() == Some(&true)));
                            continue;
                        }
                        rows = rows.max(alike[0].rows);
                        sums.resize(sums.len().max(results.sums.len()), Sum::default());
                        sums.iter_mut().zip(&results.sums).for_each(|(sum, more)| sum.add(*more));
                        let width = results.figures.len() / batch.len();
                        for (point, figures) in batch.drain(..).zip(results.figures.chunks(width.max(1))) {
                            let (places, weight) =
                                (projected.figures[point * width..].iter_mut(), points.weight(point));
                            places.zip(figures).for_each(|(place, figure)| *place = weight * figure + 0.0);
                        }
                    }
                }
            }
            sums.truncate(if self.model.sums_rows { usize::MAX } else { 0 });
            for (row, own) in (0..).zip(sums.chunks((sums.len() / rows.max(1) as usize).max(1))) {
                projected.rows.add(keys(rows).get(row).key(), own.iter().map(|sum| Some(sum.value())));
            }
        }
        left_over
    }

    fn with_policies<T>(&self, points: &Points<'p>, batch: &[usize], work: impl FnOnce(&Policies<'_, 'p>) -> T) -> T {
        let numbers = &|slot, out: &mut [f64]| {
            out.iter_mut().zip(batch).for_each(|(out, point)| *out = points.word(*point, slot));
            self.shared(slot).is_none()
        };
        work(&Policies {
            count: batch.len(),
            weights: &batch.iter().map_while(|point| points.weights.get(*point).copied()).collect::<Vec<_>>(),
            numbers,
            argument: &|lane, slot| self.argument(points, batch[lane], slot),
        })
    }

    /// With the points whose rows the kernel does not take.
    fn cohorts(
        &self,
        evaluator: &mut Evaluator<'p>,
        machine: &mut Machine<'p>,
        points: &Points<'p>,
    ) -> (Vec<Cohort>, Vec<usize>) {
        let (deciding, mut groups, mut places) =
            (machine.parameters_of_range(), Vec::<Vec<usize>>::new(), HashTable::new());
        let words = |point| deciding.iter().map(move |slot| points.word(point, *slot).to_bits());
        let hash = |point| kernel::hash_words(words(point));
        for point in 0..points.count() {
            let place =
                places.entry(hash(point), |&(first, _)| words(first).eq(words(point)), |&(first, _)| hash(first));
            let (_, place) = *place.or_insert((point, groups.len())).get();
            groups.extend((place == groups.len()).then(Vec::new));
            groups[place].push(point);
        }
        let firsts: Vec<usize> = groups.iter().map(|group| group[0]).collect();
        let ranges = firsts
            .chunks(LANES)
            .flat_map(|batch| self.with_policies(points, batch, |policies| machine.ranges(evaluator, policies)));
        let (mut cohorts, mut left_over) = (Vec::new(), Vec::new());
        for (points, [first, last, step]) in groups.into_iter().zip(ranges) {
            let rows = Sequence::range(first, last, step).count();
            if (1..=kernel::MOST_ROWS).contains(&rows) && [first, last, step].iter().all(|end| end.abs() < 1e15) {
                cohorts.push(Cohort { first, step, rows, points });
            } else {
                left_over.extend(points);
            }
        }
        (cohorts, left_over)
    }
}

/// Of cohorts with the same rows.
fn batches(cohorts: &[Cohort]) -> Vec<Vec<usize>> {
    let (large, small): (Vec<_>, Vec<_>) =
        cohorts.iter().map(|cohort| &cohort.points[..]).partition(|points| points.len() >= OWN_BATCH);
    let pooled = small.concat();
    let evenly = |points: &[usize]| -> Vec<Vec<usize>> {
        let size = points.len().div_ceil(points.len().div_ceil(LANES).max(1)).next_multiple_of(kernel::GROUP).max(1);
        points.chunks(size).map(<[usize]>::to_vec).collect()
    };
    large.into_iter().chain([&pooled[..]]).flat_map(evenly).collect()
}

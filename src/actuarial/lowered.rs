//! A contract as a flat list of `coefficient × column` terms, for valuing many policies.
//!
//! These are the very runs that a [`Valuation`] adds up, taken once and packed into a few words,
//! because a large book waits on memory and not on arithmetic. Each coefficient has a fixed part and
//! a part for each unit of scale, so policies that differ only in their sums share one list.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Condition, Flow, Frequency, Leg, Life, Measure, Valuation, split_years};

/// Sum, net premium, net reserve, Zillmer and gross premium, and Zillmer, cost and gross reserve.
/// A premium is that of the current policy year.
pub type Figures = [f64; 8];

/// A contract at one scale.
#[derive(Clone, Copy)]
pub struct Scaled<'a> {
    pub valuation: Valuation<'a>,
    pub sum: f64,
}

impl Scaled<'_> {
    /// Straight from the valuation.
    pub fn figures(&self, duration: f64) -> Figures {
        let share = self.valuation.premium_share(split_years(duration).0);
        let [net, zillmer, gross, _] = self.valuation.level_premiums().map(|premium| premium * share);
        let at = |measure| self.valuation.measure(measure, duration);
        let others = [Measure::ZillmerReserve, Measure::CostReserve, Measure::GrossReserve].map(at);
        [self.sum, net, at(Measure::Reserve), zillmer, gross, others[0], others[1], others[2]]
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Column {
    Yearly(Flow),
    Summed(Flow),
    /// v^x.
    Discount,
    /// The annuity certain to the life's end.
    Certain(Frequency),
}

/// Where a term reads its column, and when it counts. Indices are those of the life.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Reading(u64);

impl Reading {
    /// Premiums, benefits, selling costs and administration costs are the parts 0 to 3.
    fn new(part: usize, column: u32, run: &Range<usize>, counts_from: usize, is_certain: bool) -> Self {
        let indices = run.start | run.end << 11 | counts_from << 22;
        Self(indices as u64 | (part as u64) << 33 | u64::from(is_certain) << 35 | u64::from(column) << 36)
    }

    fn index(self, place: u32) -> usize {
        (self.0 >> (11 * place)) as usize & 0x7ff
    }

    fn part(self) -> usize {
        (self.0 >> 33) as usize & 3
    }

    fn is_certain(self) -> bool {
        self.0 >> 35 & 1 == 1
    }

    fn column(self) -> usize {
        (self.0 >> 36) as usize
    }
}

/// The columns that lowered contracts read, end to end.
#[derive(Default)]
pub struct Shelf {
    values: Vec<f64>,
    starts: FxHashMap<(u64, u64, Column), u32>,
}

/// A contract's words: its extent, the starts of D and v, pairs of a fixed and a scaled part for the
/// sum and each premium, and then a reading and such a pair for each term.
#[derive(Clone, Copy)]
pub struct Lowered<'a>(pub &'a [u64]);

type Terms = SmallVec<[(Reading, [f64; 2]); 8]>;

impl Shelf {
    pub fn bytes(&self) -> usize {
        8 * self.values.len() + 64 * self.starts.len()
    }

    /// `basis` tells the life from all others that start at its age.
    fn column(&mut self, basis: u64, life: &Life, column: Column) -> u32 {
        *self.starts.entry((basis, life.start.to_bits().swap_bytes(), column)).or_insert_with(|| {
            let (start, indices) = (self.values.len(), 0..life.end() + 2);
            match column {
                Column::Yearly(flow) => self.values.extend(&life.columns().series(life, flow).yearly),
                Column::Summed(flow) => self.values.extend(&life.columns().series(life, flow).sums),
                Column::Discount => self.values.extend(indices.map(|index| life.discount(index))),
                Column::Certain(frequency) => {
                    let year = |index: usize| life.discount(index) * frequency.annuity_certain(life.interest(index));
                    self.values.extend(indices.rev().scan(0.0, |sum, index| {
                        *sum += year(index);
                        Some(*sum)
                    }));
                    self.values[start..].reverse();
                }
            }
            start as u32
        })
    }

    /// Adds the words of a contract whose values are linear in a scale: it is `unit` at `scale`, and
    /// `fixed`, or else nothing, at 0. Adds none if only its valuation can value it.
    pub fn lower(
        &mut self,
        basis: u64,
        unit: Scaled,
        scale: f64,
        fixed: Option<Scaled>,
        words: &mut Vec<u64>,
    ) -> Option<()> {
        let Valuation { life, entry, term, .. } = unit.valuation;
        let last = (0..=split_years(term.min((life.end() - entry) as f64)).0)
            .rfind(|year| life.columns().can_value(entry + year))?;
        // Below 0% the sums of the columns dwarf their differences.
        if life.end() + 2 > 0x7ff || life.has_negative_interest() {
            return None;
        }
        let mut terms = Terms::new();
        let planes = [(Some(unit), [0.0, 1.0 / scale]), (fixed, [1.0, -1.0 / scale])];
        let planes = planes.into_iter().filter_map(|(plane, weights)| Some((plane?, weights)));
        let mut pairs = [[0.0; 2]; 5];
        self.add_terms(basis, &unit.valuation, (0, unit.valuation.premiums), [1.0, 0.0], &mut terms)?;
        for (Scaled { valuation, sum }, weights) in planes {
            for part in [(1, valuation.benefits), (2, valuation.costs.selling), (3, valuation.costs.administration)] {
                self.add_terms(basis, &valuation, part, weights, &mut terms)?;
            }
            for (pair, value) in pairs.iter_mut().zip([sum].into_iter().chain(valuation.level_premiums())) {
                *pair = [pair[0] + weights[0] * value, pair[1] + weights[1] * value];
            }
        }
        let has_costs = terms.iter().any(|(reading, _)| reading.part() > 1) || pairs[1] != pairs[2];
        let [discounted, discount] =
            [Column::Yearly(Flow::D), Column::Discount].map(|column| self.column(basis, life, column));
        words.push(entry as u64 | (last as u64) << 16 | u64::from(has_costs) << 32 | (terms.len() as u64) << 33);
        words.push(u64::from(discounted) | u64::from(discount) << 32);
        words.extend(pairs[..if has_costs { 5 } else { 2 }].as_flattened().iter().map(|value| value.to_bits()));
        words
            .extend(terms.iter().flat_map(|(reading, [fixed, scaled])| [reading.0, fixed.to_bits(), scaled.to_bits()]));
        Some(())
    }

    fn add_terms(
        &mut self,
        basis: u64,
        valuation: &Valuation,
        (part, legs): (usize, &[Leg]),
        weights: [f64; 2],
        terms: &mut Terms,
    ) -> Option<()> {
        let Valuation { life, entry, deceased, .. } = *valuation;
        let (end, mut fits) = (life.end() + 1, true);
        let mut add = |column: Column, run: Range<usize>, counts_from: usize, amount: f64| {
            let is_certain = matches!(column, Column::Discount | Column::Certain(_));
            let reading = Reading::new(part, self.column(basis, life, column), &run, counts_from, is_certain);
            let at = terms.iter().position(|(own, _)| *own == reading).unwrap_or(terms.len());
            terms.extend((at == terms.len()).then_some((reading, [0.0; 2])));
            terms[at].1.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight * amount);
        };
        for leg in legs {
            match leg.condition {
                Condition::Contingent(_) if deceased => {}
                Condition::Contingent(flow) => leg.runs(0..end - entry, |amount, run| {
                    let column = if run.len() == 1 { Column::Yearly(flow) } else { Column::Summed(flow) };
                    add(column, entry + run.start..entry + run.end, 0, amount);
                }),
                Condition::Certain { frequency, once_reached } => leg.runs(0..usize::MAX, |amount, run| {
                    let (run, start) =
                        (entry + run.start..entry + run.end, once_reached.map(|start| entry + usize::from(start)));
                    fits &= run.end <= end;
                    if !fits {
                        return;
                    }
                    let years =
                        run.clone().map(|index| life.discount(index) * frequency.annuity_certain(life.interest(index)));
                    // Up to its start, a guarantee is a payment of its value then.
                    if let Some(start) = start.filter(|_| !deceased) {
                        add(
                            Column::Yearly(Flow::D),
                            start..start + 1,
                            0,
                            amount * years.sum::<f64>() / life.discount(start),
                        );
                    }
                    let (column, factor) = match run.len() {
                        1 => (Column::Discount, frequency.annuity_certain(life.interest(run.start))),
                        _ => (Column::Certain(frequency), 1.0),
                    };
                    add(column, run, start.map_or(0, |start| start + 1), amount * factor);
                }),
            }
        }
        fits.then_some(())
    }
}

impl Lowered<'_> {
    /// The figures of `count` policies whose scales add up to `scale`. `None` past the last whole
    /// duration that the columns can value.
    #[inline(always)]
    pub fn figures(self, shelf: &Shelf, count: f64, scale: f64, duration: f64) -> Option<Figures> {
        let (extent, starts) = (self.0[0] as usize, self.0[1]);
        let (entry, last, has_costs) = (extent & 0xffff, extent >> 16 & 0xffff, extent >> 32 & 1 == 1);
        if !(0.0..=last as f64).contains(&duration) {
            return None;
        }
        let (pairs, terms) = self.0[2..].split_at(if has_costs { 10 } else { 4 });
        let terms = &terms.as_chunks::<3>().0[..extent >> 33];
        let pair = |at: usize| count * f64::from_bits(pairs[2 * at]) + scale * f64::from_bits(pairs[2 * at + 1]);
        let premiums = if has_costs { [pair(1), pair(2), pair(3), pair(4)] } else { [pair(1), pair(1), pair(1), 0.0] };

        // The four reserves at a whole duration, and how many premiums fall due in the year from it.
        let at = |index: usize| {
            let divisors = [starts as u32, (starts >> 32) as u32].map(|start| shelf.values[start as usize + index]);
            let (mut parts, mut share) = ([0.0; 4], 0.0);
            for &[reading, fixed, scaled] in terms {
                let reading = Reading(reading);
                let (from, until, column) = (reading.index(0), reading.index(1), reading.column());
                let tail = shelf.values[column + until] * f64::from(until - from > 1);
                let value =
                    (shelf.values[column + from.max(index)] - tail) / divisors[usize::from(reading.is_certain())];
                let counts = f64::from((reading.index(2) <= index) & (index < until));
                let (fixed, is_premium) = (f64::from_bits(fixed), reading.part() == 0);
                let coefficient = if is_premium { fixed } else { count * fixed + scale * f64::from_bits(scaled) };
                parts[reading.part()] += counts * value * coefficient;
                share += counts * f64::from(is_premium & (from <= index)) * fixed;
            }
            let [annuity, benefits, selling, administration] = parts;
            let outgo = [benefits, benefits, benefits + selling + administration, administration];
            (std::array::from_fn::<f64, 4, _>(|at| less(outgo[at], premiums[at] * annuity)), share)
        };
        let (year, part) = split_years(duration);
        let (mut reserves, share) = at(entry + year);
        if part > 0.0 {
            let (next, _) = at(entry + year + 1);
            reserves = std::array::from_fn(|at| (1.0 - part) * reserves[at] + part * next[at]);
        }
        let [net, zillmer, gross, _] = premiums.map(|premium| premium * share);
        Some([pair(0), net, reserves[0], zillmer, gross, reserves[1], reserves[3], reserves[2]])
    }
}

/// The difference, which is 0 where the two agree but for rounding.
#[inline(always)]
fn less(outgo: f64, income: f64) -> f64 {
    if (outgo - income).abs() <= 4e-15 * outgo.abs() { 0.0 } else { outgo - income }
}

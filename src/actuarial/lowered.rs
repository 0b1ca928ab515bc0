//! A contract as a flat list of `coefficient × column` terms, for valuing many policies.
//!
//! These are the very runs that a [`Valuation`] adds up, taken once and packed into a few words,
//! because a large book waits on memory and not on arithmetic. Each coefficient has a fixed part and
//! a part for each unit of scale, so policies that differ only in their sums share one list.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Condition, Flow, Frequency, Leg, Life, Measure, Valuation, schedule, split_years};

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
    pub fn figures(&self, duration: f64, is_paying: bool) -> Figures {
        let share = only_if(is_paying, self.valuation.premium_share(split_years(duration).0));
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
struct Reading {
    /// Where the column starts on the shelf.
    column: u32,
    /// The run of years that it pays for, and the first index at which it counts.
    from: u16,
    until: u16,
    counts_from: u16,
    /// Premiums, benefits, selling costs and administration costs are the parts 0 to 3.
    part: u8,
    is_certain: bool,
}

impl Reading {
    fn pack(self) -> u64 {
        let indices = u32::from(self.from) | u32::from(self.until) << 10 | u32::from(self.counts_from) << 20;
        u64::from(indices) | u64::from(u32::from(self.part) | u32::from(self.is_certain) << 3 | self.column << 4) << 32
    }

    /// What a run takes off its column. That of one year reads a yearly column, and takes off nothing.
    #[inline(always)]
    fn end(self, columns: &[f64]) -> f64 {
        let is_run = self.until - self.from > 1;
        only_if(is_run, columns[self.column as usize + usize::from(self.until) * usize::from(is_run)])
    }

    #[inline(always)]
    fn unpack(word: u64) -> Self {
        let [from, until, counts_from] = [0, 10, 20].map(|shift| (word >> shift) as u16 & 0x3ff);
        Self {
            column: (word >> 36) as u32,
            from,
            until,
            counts_from,
            part: (word >> 32) as u8 & 3,
            is_certain: word >> 35 & 1 == 1,
        }
    }
}

/// The columns that lowered contracts read, end to end.
#[derive(Default)]
pub struct Shelf {
    values: Vec<f64>,
    starts: FxHashMap<(u64, u64, Column), u32>,
    read: usize,
}

#[derive(Clone, Copy)]
pub struct Lowered<'a> {
    /// The extent; the starts of D and v; a fixed and a scaled part for the sum and for each premium; and for each
    /// term, premiums first, its reading and those two parts of its coefficient. Or they are those of a [`schedule`].
    pub words: &'a [u64],
    /// The values of its shelf.
    pub columns: &'a [f64],
}

type Terms = SmallVec<[(Reading, [f64; 2]); 8]>;

impl Shelf {
    #[inline(always)]
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// How many of the values its contracts may read. A schedule reads none.
    pub fn read(&self) -> usize {
        self.read
    }

    pub fn bytes(&self) -> usize {
        8 * self.values.len() + 64 * self.starts.len()
    }

    /// `basis` tells the life from all others that start at its age.
    fn column(&mut self, basis: u64, life: &Life, column: Column) -> u32 {
        *self.starts.entry((basis, life.start.to_bits().swap_bytes(), column)).or_insert_with(|| {
            let (start, indices) = (self.values.len(), 0..life.end() + 2);
            match column {
                Column::Yearly(flow) => self.values.extend(life.series(flow).0),
                Column::Summed(flow) => self.values.extend(life.series(flow).1),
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
        if life.end() + 2 > 0x3ff || life.has_negative_interest() {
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
        let has_costs = terms.iter().any(|(reading, _)| reading.part > 1) || pairs[1] != pairs[2];
        let [discounted, discount] =
            [Column::Yearly(Flow::D), Column::Discount].map(|column| self.column(basis, life, column));
        if !has_costs && fixed.is_none() {
            let years = self.years(&terms, entry..entry + last + 1, [discounted, discount]);
            let premium = pairs[1][1];
            let year = |&[annuity, benefits, share]: &[f64; 3]| [premium * share, less(benefits, premium * annuity)];
            if schedule::add(words, pairs[0][1], years.iter().map(year)) {
                return Some(());
            }
        }
        terms.retain(|(_, coefficients)| *coefficients != [0.0; 2]);
        let counts = (terms.iter().filter(|(reading, _)| reading.part == 0).count() as u64, terms.len() as u64);
        if counts.1 > 0xffff {
            return None;
        }
        self.read = self.values.len();
        words.push(entry as u64 | (last as u64) << 12 | u64::from(has_costs) << 31 | counts.0 << 32 | counts.1 << 48);
        words.push(u64::from(discounted) | u64::from(discount) << 32);
        words.extend(pairs[..if has_costs { 5 } else { 2 }].as_flattened().iter().map(|value| value.to_bits()));
        for (reading, [fixed, scaled]) in terms {
            words.extend([reading.pack(), fixed.to_bits(), scaled.to_bits()]);
        }
        Some(())
    }

    /// At each index the premium annuity, the benefits for a scale of 1, and the share of the premium that is due.
    fn years(&self, terms: &Terms, indices: Range<usize>, divisors: [u32; 2]) -> SmallVec<[[f64; 3]; 64]> {
        let mut years = SmallVec::<[[f64; 3]; 64]>::from_elem([0.0; 3], indices.len());
        for (reading, coefficients) in terms {
            let (part, end, from) =
                (usize::from(reading.part == 1), reading.end(&self.values), usize::from(reading.from));
            let counted = indices.start.max(reading.counts_from.into())..indices.end.min(reading.until.into());
            let column = &self.values[reading.column as usize..];
            let divisors = &self.values[divisors[usize::from(reading.is_certain)] as usize..];
            let own = years.iter_mut().skip(counted.start - indices.start);
            for (index, year) in counted.zip(own) {
                year[part] += coefficients[part] * ((column[index.max(from)] - end) / divisors[index]);
                year[2] += only_if(part == 0 && index >= from, coefficients[0]);
            }
        }
        years
    }

    fn add_terms(
        &mut self,
        basis: u64,
        valuation: &Valuation,
        (part, legs): (u8, &[Leg]),
        weights: [f64; 2],
        terms: &mut Terms,
    ) -> Option<()> {
        let Valuation { life, entry, deceased, .. } = *valuation;
        let (end, mut fits) = (life.end() + 1, true);
        let mut add = |column: Column, run: Range<usize>, counts_from: usize, amount: f64| {
            let is_certain = matches!(column, Column::Discount | Column::Certain(_));
            let [from, until, counts_from] = [run.start, run.end, counts_from].map(|index| index as u16);
            let reading =
                Reading { column: self.column(basis, life, column), from, until, counts_from, part, is_certain };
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
    /// The figures of `count` policies whose scales add up to `scale`. False past the last whole
    /// duration that the columns can value.
    #[inline(always)]
    pub fn figures(self, [count, scale, duration]: [f64; 3], figures: &mut Figures) -> bool {
        let [extent, starts, rest @ ..] = self.words else { return false };
        if extent & schedule::MARK != 0 {
            return schedule::figures(self.words, scale, duration, figures).is_some();
        }
        let (entry, last) = (*extent as usize & 0xfff, *extent as u32 >> 12 & 0xfff);
        let (year, has_costs) = (duration as u32, extent >> 31 & 1 == 1);
        if !(0.0..=f64::from(last)).contains(&duration) {
            return false;
        }
        let (pairs, terms) = rest.split_at(if has_costs { 10 } else { 4 });
        let (terms, index) = (&terms.as_chunks::<3>().0[..(extent >> 48) as usize], entry + year as usize);
        let pair = |at: usize| count * f64::from_bits(pairs[2 * at]) + scale * f64::from_bits(pairs[2 * at + 1]);
        let (premiums, others) = terms.split_at(usize::from((extent >> 32) as u16));
        let mut share = 0.0;
        for &[reading, coefficient, _] in premiums {
            let Reading { from, until, .. } = Reading::unpack(reading);
            share += only_if((usize::from(from) <= index) & (index < usize::from(until)), f64::from_bits(coefficient));
        }
        let mut totals = self.present_values(*starts, [premiums, others], [count, scale], index);
        let part = duration - f64::from(year);
        if part > 0.0 {
            let next = self.present_values(*starts, [premiums, others], [count, scale], index + 1);
            totals = std::array::from_fn(|at| (1.0 - part) * totals[at] + part * next[at]);
        }
        let ([annuity, benefits, selling, administration], premium) = (totals, pair(1));
        let (net, reserve) = (premium * share, less(benefits, premium * annuity));
        *figures = [pair(0), net, reserve, net, net, reserve, 0.0, reserve];
        if has_costs {
            let (zillmer, gross) = (pair(2), pair(3));
            let outgo = benefits + selling + administration;
            let reserves = [
                less(benefits, zillmer * annuity),
                less(administration, pair(4) * annuity),
                less(outgo, gross * annuity),
            ];
            figures[3..].copy_from_slice(&[zillmer * share, gross * share, reserves[0], reserves[1], reserves[2]]);
        }
        true
    }

    /// Of each part: the premiums of one policy, and the others of `count` policies whose scales add up to `scale`.
    #[inline(always)]
    fn present_values(
        self,
        starts: u64,
        [premiums, others]: [&[[u64; 3]]; 2],
        [count, scale]: [f64; 2],
        index: usize,
    ) -> [f64; 4] {
        let divisors = [starts as u32, (starts >> 32) as u32].map(|start| self.columns[start as usize + index]);
        let mut totals = [0.0; 4];
        let mut add = |reading: Reading, coefficient: f64| {
            let Reading { column, from, until, counts_from, part, is_certain } = reading;
            let value = self.columns[column as usize + index.max(from.into())] - reading.end(self.columns);
            let counts = (usize::from(counts_from) <= index) & (index < usize::from(until));
            totals[usize::from(part)] += only_if(counts, coefficient) * (value / divisors[usize::from(is_certain)]);
        };
        for &[reading, fixed, _] in premiums {
            add(Reading::unpack(reading), f64::from_bits(fixed));
        }
        for &[reading, fixed, scaled] in others {
            add(Reading::unpack(reading), count * f64::from_bits(fixed) + scale * f64::from_bits(scaled));
        }
        totals
    }
}

/// The value or 0, with no branch for the processor to guess.
#[inline(always)]
fn only_if(condition: bool, value: f64) -> f64 {
    f64::from_bits(value.to_bits() & u64::from(condition).wrapping_neg())
}

/// The difference, which is 0 where the two agree but for rounding.
#[inline(always)]
fn less(outgo: f64, income: f64) -> f64 {
    if (outgo - income).abs() <= 4e-15 * outgo.abs() { 0.0 } else { outgo - income }
}

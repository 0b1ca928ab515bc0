//! Time, cut into cells within which no rate or amount jumps and no payment falls due.

use super::gauss::{AtNodes, MOST_NODES, Rule};
use super::{Question, StayLines, Unsolved};
use crate::actuarial::split_years;

/// Two times that are nearer than this are one.
pub const SAME_TIME: f64 = 1e-11;
const MOST_CELLS: usize = 300_000;
/// A cell is not halved below this length, as it would be for ever at a pole.
const SHORTEST: f64 = 1e-9;
/// The roughness that two nodes follow to about 1e-12, that which three do, and so on.
const ROUGHNESS: [f64; 7] = [0.004, 0.03, 0.25, 0.6, 1.2, 2.2, 3.2];
/// A rate's jumps give cells of their own only if they fall on so few times of the year.
const FEW_BREAKS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub from: f64,
    pub to: f64,
    pub year: usize,
    /// The number of the month that starts with it, if one does.
    pub month: Option<u32>,
    pub rule: &'static Rule,
    /// The values at issue of 1.
    pub discounts: AtNodes,
    /// That at the year's start, and the force of interest.
    interest: (f64, f64),
}

/// How finely the cells are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fineness {
    /// For values at the cuts, to about 1e-12.
    Usual,
    /// Also for values between the nodes, wherever something flows.
    WithinCells,
    /// Where stays matter: each level is finer than the one before.
    Level(u32),
}

/// A time that is a month's start but for rounding becomes that.
pub fn aligned(time: f64) -> f64 {
    let month = (time * 12.0).round() / 12.0;
    if (time - month).abs() < 10.0 * SAME_TIME { month } else { time }
}

impl Cell {
    fn new(from: f64, to: f64, nodes: usize, interest: (f64, f64)) -> Self {
        let month = (from * 12.0 + 0.5) as u32;
        let (month, year) = ((f64::from(month) / 12.0 == from).then_some(month), split_years(from).0);
        let mut cell = Self { from, to, year, month, rule: Rule::of(nodes), discounts: AtNodes::default(), interest };
        for node in 0..=nodes {
            cell.discounts[node] = cell.discount_at(cell.time(node) - year as f64);
        }
        cell
    }

    /// A part of it, with at least so many nodes.
    pub fn part(&self, from: f64, to: f64, nodes: usize) -> Self {
        Self::new(from, to, self.rule.count.max(nodes), self.interest)
    }

    /// The duration at a node. The node after the last is the cell's start.
    #[inline]
    pub fn time(&self, node: usize) -> f64 {
        self.from + (self.to - self.from) * self.rule.nodes[node]
    }

    /// As a time within its year.
    pub fn middle(&self) -> f64 {
        f64::midpoint(self.from, self.to) - self.year as f64
    }

    /// For a time within its year.
    #[inline]
    pub fn discount_at(&self, time: f64) -> f64 {
        if time == 0.0 { self.interest.0 } else { self.interest.0 * (-self.interest.1 * time).exp() }
    }

    pub fn opening_discount(&self) -> f64 {
        self.discounts[self.rule.count]
    }
}

impl Question<'_> {
    /// The discount from issue to an anniversary, and the force of interest in the year from there.
    fn interest(&self, year: usize) -> (f64, f64) {
        let (life, entry) = (&self.model.interest.life, self.model.interest.entry);
        if self.with_interest {
            (life.discount(entry + year) / life.discount(entry), life.interest(entry + year).ln_1p())
        } else {
            (1.0, 0.0)
        }
    }

    /// The value at issue of 1 at a time.
    pub(super) fn discount(&self, time: f64) -> f64 {
        let (year, part) = split_years(time);
        let (discount, force) = self.interest(year);
        discount * (-force * part).exp()
    }

    /// In rising order, from the question's start to `end`.
    fn cuts(&self, end: f64) -> Vec<f64> {
        let (from, years) = (aligned(self.from), self.from as usize..end as usize + 1);
        let (mut months, mut cuts) = (vec![1_u16; years.len()], vec![from, end]);
        self.model.add_cuts(years.clone(), &mut cuts);
        self.streams.iter().for_each(|stream| stream.add_cuts(years.start, &mut months, &mut cuts));
        cuts.extend(self.gates.iter().map(|gate| gate.time));
        for (year, months) in years.clone().zip(months) {
            cuts.extend(
                (0..12).filter(|month| months >> month & 1 == 1).map(|month| (12 * year + month) as f64 / 12.0),
            );
        }
        let tidy = |cuts: &mut Vec<f64>| {
            cuts.retain_mut(|cut| {
                *cut = aligned(*cut);
                (from..=end).contains(cut)
            });
            cuts.sort_by(f64::total_cmp);
            cuts.dedup_by(|later, earlier| *later - *earlier < SAME_TIME);
        };
        tidy(&mut cuts);

        // The value of a new stay jumps or bends where the end of its waiting period meets a cut.
        let of_rates = &self.model.breaks.stays;
        let are_few = of_rates.iter().filter(|stay| stay.fract() != 0.0).count() <= FEW_BREAKS;
        let stays = self.streams.iter().flat_map(|stream| stream.scope.stay_breaks());
        let stays: Vec<f64> =
            stays.chain(of_rates.iter().copied().filter(|_| are_few)).filter(|stay| *stay > 1e-3).collect();
        if !stays.is_empty() {
            let shifted: Vec<f64> = match self.model.is_yearly() {
                true => stays.iter().flat_map(|stay| years.clone().map(|year| year as f64 + stay.fract())).collect(),
                false => stays.iter().flat_map(|stay| cuts.iter().map(move |cut| cut - stay)).collect(),
            };
            cuts.extend(shifted);
            tidy(&mut cuts);
        }
        cuts
    }

    /// Those from the question's start to `end`, and a last one without length there.
    pub(super) fn cells(&self, end: f64, fineness: Fineness, lines: &mut dyn StayLines) -> Result<Vec<Cell>, Unsolved> {
        let (cuts, flows) = (self.cuts(aligned(end.max(self.from))), self.streams.iter().any(|stream| stream.flows()));
        let (mut cells, mut waiting) = (Vec::with_capacity(cuts.len()), Vec::new());
        let mut interest = (usize::MAX, (1.0, 0.0));
        for (index, &start) in cuts.iter().enumerate() {
            let year = split_years(start).0;
            if interest.0 != year {
                interest = (year, self.interest(year));
            }
            waiting.push((start, cuts.get(index + 1).copied().unwrap_or(start)));
            while let Some((from, to)) = waiting.pop() {
                let nodes = if to > from {
                    self.nodes(from, to, flows.then_some(interest.1.1), fineness, lines)
                } else {
                    Some(0)
                };
                let Some(nodes) = nodes.or((to - from < SHORTEST).then_some(MOST_NODES)) else {
                    waiting.extend([(f64::midpoint(from, to), to), (from, f64::midpoint(from, to))]);
                    continue;
                };
                let parts =
                    if let (Fineness::Level(level @ 2..), 1..) = (fineness, nodes) { 1 << (level - 1) } else { 1 };
                let time = |part: u32| {
                    if part == parts { to } else { from + (to - from) * f64::from(part) / f64::from(parts) }
                };
                cells.extend((0..parts).map(|part| Cell::new(time(part), time(part + 1), nodes, interest.1)));
                if cells.len() > MOST_CELLS {
                    return Err(Unsolved::TooFast { duration: from });
                }
            }
        }
        Ok(cells)
    }

    /// Those that a cell needs; `None` if it is too long for any rule. There is a force of interest if something flows.
    fn nodes(
        &self,
        from: f64,
        to: f64,
        force: Option<f64>,
        fineness: Fineness,
        lines: &mut dyn StayLines,
    ) -> Option<usize> {
        let (year, start) = split_years(from);
        let of_rates = self.model.roughness(year, start..start + (to - from), lines);
        let of_amounts = force.map(|force| {
            let variations = self.streams.iter().map(|stream| stream.variation(year, start + (to - from) / 2.0));
            (to - from) * (force.abs() + variations.fold(0.0, f64::max))
        });
        // Where survival is linear and nothing flows, all that is integrated is linear too.
        let roughness = match (of_rates, of_amounts, fineness) {
            (None, None, Fineness::Usual | Fineness::WithinCells) => return Some(1),
            (None, ..) => of_amounts.unwrap_or(0.0) + 0.2 * (to - from),
            (Some(of_rates), ..) => of_rates + of_amounts.unwrap_or(0.0),
        };
        // A rate that is no number has been refused where it was read.
        let nodes = 2 + ROUGHNESS.iter().position(|most| roughness <= *most || roughness.is_nan())?;
        match fineness {
            Fineness::WithinCells if force.is_some() => (nodes <= 5).then_some(MOST_NODES),
            Fineness::Level(level) => Some((nodes - 1).max(2) + usize::from(level > 0)),
            _ => Some(nodes),
        }
    }
}

//! The movement of one policy's reserves between two files.

use super::extract::{Entry, Extract, State, status_name};
use crate::actuarial::states::{Standing, StateSet};
use crate::actuarial::{FIGURES, Figures, PremiumKind, ReserveFlow, Status, snap};
use crate::decimal::brief;
use crate::diagnostic::Diagnostic;
use crate::evaluate::Evaluator;
use crate::portfolio::file::{Policy, Refused};
use crate::portfolio::valuer::{Valuer, of_contract};

/// A duration that is this close to a year on is a year on: days differ in length with their policy years, and files round.
const SLACK: f64 = 0.006;

/// The reserves that are followed, and the premiums that go with them.
pub const RESERVES: [(&str, PremiumKind); 4] = [
    ("reserve", PremiumKind::Net),
    ("zillmer_reserve", PremiumKind::Zillmer),
    ("cost_reserve", PremiumKind::Loading),
    ("gross_reserve", PremiumKind::Gross),
];

/// In the order of [`RESERVES`].
pub type Reserves = [f64; 4];

/// The lines of a statement, in its order. All before the last add up to that.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Line {
    Opening,
    /// By its place among the [`ReserveFlow`]s.
    Flow(usize),
    Exits(String),
    StatusChanges(String),
    NewBusiness,
    ChangeOfBasis,
    Unexplained,
    Closing,
}

impl Line {
    /// One of each kind.
    pub fn kinds() -> impl Iterator<Item = Self> {
        let changes = [Self::Exits(String::new()), Self::StatusChanges(String::new()), Self::NewBusiness];
        let flows = (0..ReserveFlow::NAMES.len()).map(Self::Flow);
        let ends = [Self::ChangeOfBasis, Self::Unexplained, Self::Closing];
        [Self::Opening].into_iter().chain(flows).chain(changes).chain(ends)
    }

    pub fn kind(&self) -> &'static str {
        match self {
            Self::Opening => "opening",
            Self::Flow(flow) => ReserveFlow::NAMES[*flow],
            Self::Exits(_) => "exits",
            Self::StatusChanges(_) => "status_changes",
            Self::NewBusiness => "new_business",
            Self::ChangeOfBasis => "change_of_basis",
            Self::Unexplained => "unexplained",
            Self::Closing => "closing",
        }
    }
}

/// What one policy adds to a line.
pub struct Posting {
    pub line: Line,
    pub policies: f64,
    pub reserves: Reserves,
}

#[derive(Default)]
pub struct PolicyMovement(pub Vec<Posting>);

impl PolicyMovement {
    fn post(&mut self, line: Line, policies: f64, times: f64, reserves: Reserves) {
        self.0.push(Posting { line, policies, reserves: reserves.map(|reserve| times * reserve + 0.0) });
    }

    /// The total of the lines that meet a condition.
    pub fn total(&self, is_wanted: impl Fn(&Line) -> bool) -> Reserves {
        let wanted = self.0.iter().filter(|posting| is_wanted(&posting.line));
        wanted.fold([0.0; 4], |total, posting| std::array::from_fn(|at| total[at] + posting.reserves[at]))
    }

    /// The largest of its unexplained amounts, if that is more than `tolerance` times the largest of its other lines.
    pub fn unexplained(&self, tolerance: f64) -> Option<f64> {
        let largest = |is_unexplained: bool| {
            let postings = self.0.iter().filter(|posting| (posting.line == Line::Unexplained) == is_unexplained);
            postings.flat_map(|posting| posting.reserves).fold(0.0, |largest, amount| amount.abs().max(largest))
        };
        Some(largest(true)).filter(|left| *left > tolerance * largest(false))
    }
}

fn difference(a: Reserves, b: Reserves) -> Reserves {
    std::array::from_fn(|at| a[at] - b[at])
}

fn reserves_among(figures: &Figures) -> Reserves {
    RESERVES.map(|(name, _)| figures[FIGURES.iter().take_while(|own| **own != name).count()])
}

/// Where a policy is, and the states that it can reach from there.
type Whereabouts = (Standing, StateSet);

/// A file's policies on one basis.
pub struct Side<'f, 'p> {
    pub extract: &'f Extract<'p>,
    pub valuer: Valuer<'f, 'p>,
}

impl<'p> Side<'_, 'p> {
    /// Those of one policy of the row.
    fn reserves(&mut self, evaluator: &mut Evaluator<'p>, line: u64, policy: &Policy) -> Result<Reserves, Diagnostic> {
        let figures = self.valuer.value(evaluator, self.extract.group(policy));
        figures.map(|figures| reserves_among(&figures)).map_err(|refused| self.blame(evaluator, line, policy, refused))
    }

    fn blame(&self, evaluator: &mut Evaluator<'p>, line: u64, policy: &Policy, refused: Refused) -> Diagnostic {
        let file = &self.extract.file;
        file.refusal_in_line(evaluator, line, self.extract.group(policy).key, refused).in_file(&file.records.name)
    }

    /// In words, and on a basis with states where the policy is.
    fn status(
        &mut self,
        evaluator: &mut Evaluator<'p>,
        entry: Option<&Entry>,
    ) -> Result<(Option<String>, Option<Whereabouts>), Diagnostic> {
        let (line, policy) = match entry.map(|entry| (entry.line, &entry.state)) {
            Some((line, State::InForce(policy))) => (line, policy),
            Some((_, State::Out(status))) => return Ok((Some(status.to_string()), None)),
            None => return Ok((None, None)),
        };
        let (group, status) = (self.extract.group(policy), self.extract.group(policy).key.status());
        let whereabouts = self
            .valuer
            .whereabouts(evaluator, group)
            .map_err(|refused| self.blame(evaluator, line, policy, refused))?;
        Ok(match whereabouts {
            Some((standing, graph)) => {
                let status = if status == Status::Active { String::new() } else { format!(" {}", status_name(status)) };
                (Some(graph.names[standing.state].clone() + &status), Some((standing, graph.reach[standing.state])))
            }
            None => (Some(status_name(status).into()), None),
        })
    }
}

/// The rows of one id in the old file and in the new one.
pub type Pair<'f> = [Option<&'f Entry>; 2];

fn in_force(entry: Option<&Entry>) -> Option<(u64, &Policy)> {
    entry.and_then(|entry| Some((entry.line, entry.policy()?)))
}

fn is_a_year_on(old: &Policy, new: &Policy) -> bool {
    (new.duration - old.duration - 1.0).abs() <= SLACK
}

/// Each thread has its own.
pub struct Tracker<'f, 'p> {
    pub evaluator: Evaluator<'p>,
    /// Both on the opening basis.
    pub old: Side<'f, 'p>,
    pub new: Side<'f, 'p>,
    /// The new file on the closing basis, if that is another.
    pub rebased: Option<Side<'f, 'p>>,
}

impl Tracker<'_, '_> {
    pub fn follow(&mut self, pair: Pair) -> Result<PolicyMovement, Diagnostic> {
        let ([old, new], mut movement) = (pair.map(in_force), PolicyMovement::default());
        let (count_before, count) = (old.map_or(0.0, |(_, old)| old.count), new.map_or(0.0, |(_, new)| new.count));
        let is_in_step = old.zip(new).is_none_or(|((_, old), (_, new))| is_a_year_on(old, new));
        let [(before, was), (now, is)] =
            [self.old.status(&mut self.evaluator, pair[0])?, self.new.status(&mut self.evaluator, pair[1])?];
        let is_possible = was.zip(is).is_none_or(|((_, reach), (is, _))| reach.has(is.state));
        let [was, is] = [was, is].map(|known| known.map(|(standing, _)| standing));
        let (statuses, stays) = ([before, now], was.zip(is).filter(|(was, is)| was.state == is.state && is_in_step));
        // A stay that seems to have begun a few days apart is the same; one that has begun since the opening is another.
        let same_stay = stays.filter(|(was, is)| (was.entered - is.entered).abs() <= SLACK).map(|(_, is)| is);
        let is_new_stay = stays.is_some_and(|(was, is)| {
            same_stay.is_none() && was.entered.is_finite() && is.entered >= was.duration - SLACK
        });
        let mut expected = [0.0; 4];
        if let Some((line, policy)) = old {
            let to = new.filter(|_| is_in_step).map_or(policy.duration + 1.0, |(_, new)| new.duration);
            let standings = was.map(|was| [was, Standing { duration: snap(to), ..same_stay.unwrap_or(was) }]);
            let has_ended;
            (expected, has_ended) = self.roll_forward(line, policy, snap(to), standings, &mut movement)?;
            let reason = match (new, &statuses[1]) {
                (Some(_), _) => pair[1].and_then(|new| new.others_left.as_deref()).unwrap_or("fewer in the row"),
                (None, Some(status)) => status,
                (None, None) if has_ended => "end of cover",
                (None, None) => "not in the file",
            };
            if count < count_before {
                movement.post(Line::Exits(reason.into()), count - count_before, count - count_before, expected);
            }
        }
        let (mut closing, mut explained) = ([0.0; 4], count.min(count_before));
        if let Some((line, policy)) = new {
            let reserves = self.new.reserves(&mut self.evaluator, line, policy)?;
            match &statuses {
                [Some(before), Some(now)] if (before != now || is_new_stay) && is_in_step && is_possible => {
                    explained = if old.is_some() { explained } else { count };
                    let line = Line::StatusChanges(format!("{before} to {now}"));
                    movement.post(line, explained, explained, difference(reserves, expected));
                }
                [None, _] if policy.duration <= 1.0 + SLACK => {
                    explained = count;
                    movement.post(Line::NewBusiness, count, count, reserves);
                }
                _ => {}
            }
            closing = reserves;
            if let Some(rebased) = &mut self.rebased {
                closing = rebased.reserves(&mut self.evaluator, line, policy)?;
                movement.post(Line::ChangeOfBasis, 0.0, count, difference(closing, reserves));
            }
        }
        let left = difference(closing.map(|reserve| count * reserve), movement.total(|_| true));
        movement.post(Line::Unexplained, count - explained, 1.0, left);
        movement.post(Line::Closing, count, count, closing);
        Ok(movement)
    }

    /// Posts the opening and the flows. Gives the reserves that they add up to, and whether the cover has ended.
    fn roll_forward(
        &mut self,
        line: u64,
        policy: &Policy,
        to: f64,
        standings: Option<[Standing; 2]>,
        movement: &mut PolicyMovement,
    ) -> Result<(Reserves, bool), Diagnostic> {
        let mut reserves = self.old.reserves(&mut self.evaluator, line, policy)?;
        movement.post(Line::Opening, policy.count, policy.count, reserves);
        let (valuer, group) = (&mut self.old.valuer, self.old.extract.group(policy));
        let rolled = match standings {
            Some(standings) => valuer.roll_in_state(&mut self.evaluator, group, standings).map_err(of_contract),
            None => valuer.roll_forward(&mut self.evaluator, group, to),
        };
        let (flows, has_ended) =
            rolled.map_err(|refused| self.old.blame(&mut self.evaluator, line, policy, refused))?;
        let of_flow = |flow: usize| (flow, RESERVES.map(|(_, kind)| flows[kind as usize][flow]));
        for (flow, amounts) in (0..ReserveFlow::NAMES.len()).map(of_flow) {
            reserves = std::array::from_fn(|at| reserves[at] + amounts[at]);
            movement.post(Line::Flow(flow), 0.0, policy.count, amounts);
        }
        Ok((reserves, has_ended))
    }
}

/// What the two rows of a policy show of why something is unexplained.
pub fn likely_cause([old_file, new_file]: [&Extract; 2], pair: Pair) -> String {
    let (old, new) = match pair.map(in_force) {
        [Some((_, old)), Some((_, new))] => (old, new),
        [None, Some((_, new))] => return format!("new in the file at duration {}", brief(new.duration)),
        _ => return String::new(),
    };
    let (before, now) = (old_file.particulars(old), new_file.particulars(new));
    let value = |all: &[(&str, String)], name: &str| {
        all.iter().find(|(own, _)| *own == name).map_or("empty".into(), |(_, value)| value.clone())
    };
    let added = now.iter().filter(|(name, _)| before.iter().all(|(own, _)| own != name));
    let changes = before.iter().chain(added).map(|(name, _)| (*name, value(&before, name), value(&now, name)));
    let others = [
        (!is_a_year_on(old, new)).then(|| ("duration", brief(old.duration), brief(new.duration))),
        (new.count > old.count).then(|| ("count", brief(old.count), brief(new.count))),
    ];
    let changes = changes.filter(|(_, before, now)| before != now).chain(others.into_iter().flatten());
    let changes: Vec<String> = changes.map(|(name, before, now)| format!("{name} {before} to {now}")).collect();
    if changes.is_empty() {
        "its rows agree, but not its contract from year to year".into()
    } else {
        changes.join("; ")
    }
}

//! One of the two policy files of a movement, held in memory in the order of its ids.

use std::collections::BTreeSet;

use crate::actuarial::Status;
use crate::decimal::{in_full, round};
use crate::diagnostic::one_of;
use crate::evaluate::Evaluator;
use crate::input::tabular::{Problem, Reading, Row, shortened};
use crate::portfolio::file::{
    ContractKeys, GivenArgument, Policy, PolicyFile, SINCE, STATE, STATUSES, id_order, is_known_exit, seems_in_force,
};
use crate::portfolio::valuer::PolicyGroup;

/// The status of a row that does not meet the conditions.
const LEFT_OUT: &str = "left out";

pub struct Extract<'p> {
    pub file: PolicyFile<'p>,
    keys: ContractKeys,
    /// One for each id.
    pub entries: Vec<Entry>,
    totals_lines: Vec<u64>,
}

pub struct Entry {
    pub id: Box<str>,
    pub line: u64,
    pub state: State,
    /// The status of a further row of its id, which says why some of its policies have left.
    pub others_left: Option<Box<str>>,
}

pub enum State {
    InForce(Policy),
    /// With its status, in small letters.
    Out(Box<str>),
}

impl Entry {
    pub fn policy(&self) -> Option<&Policy> {
        if let State::InForce(policy) = &self.state { Some(policy) } else { None }
    }
}

pub fn status_name(status: Status) -> &'static str {
    STATUSES.iter().rfind(|(_, own)| *own == status).map_or("", |(name, _)| name)
}

impl<'p> Extract<'p> {
    pub fn read(evaluator: &mut Evaluator<'p>, file: PolicyFile<'p>) -> Reading<Self> {
        let id = file.id_column()?;
        let (mut keys, mut entries, mut totals_lines) = (ContractKeys::default(), Vec::new(), Vec::new());
        file.records.each_row(|row, is_delimited| {
            let entry = file.screen(evaluator, &row, is_delimited, |row, counts| {
                Ok(Entry {
                    id: row.cell(id).text().into(),
                    line: row.line,
                    state: state(&file, row, counts, &mut keys)?,
                    others_left: None,
                })
            })?;
            totals_lines.extend(entry.is_none().then_some(row.line));
            entries.extend(entry);
            Ok(())
        })?;
        // A row in force comes before any other of its id, and prevails.
        let rank = |entry: &Entry| (entry.policy().is_none(), entry.line);
        entries.sort_unstable_by(|a, b| id_order(a.id.as_bytes(), b.id.as_bytes()).then(rank(a).cmp(&rank(b))));
        if let Some([first, again]) =
            entries.windows(2).find(|pair| pair[0].id == pair[1].id && pair[1].policy().is_some())
        {
            let message = format!("the id `{}` is also that of line {}", shortened(&again.id), first.line);
            let hint = "a policy is followed by its id, so give each row its own";
            return Err(Problem::of_row(again.line, message, hint));
        }
        entries.dedup_by(|again, first| {
            if let (true, State::Out(status)) = (again.id == first.id, &again.state) {
                first.others_left.get_or_insert_with(|| status.clone());
            }
            again.id == first.id
        });
        Ok(Self { file, keys, entries, totals_lines })
    }

    pub fn group(&self, policy: &Policy) -> PolicyGroup<'_> {
        PolicyGroup::one(&self.keys, policy)
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let file = &self.file;
        let of_totals = self.totals_lines.iter().take(1).map(|line| file.note_on_totals(*line));
        let of_columns = file.note_on_spare(None).into_iter().chain(file.notes_on_months());
        of_columns.chain(file.notes_on_reading()).chain(of_totals).chain(self.note_on_exits())
    }

    /// Names the statuses that count as exits only because they are unknown.
    fn note_on_exits(&self) -> Option<String> {
        let is_unknown = |status: &&str| !is_known_exit(status) && !["deceased", LEFT_OUT].contains(status);
        let exits = self
            .entries
            .iter()
            .filter_map(|entry| if let State::Out(status) = &entry.state { Some(&**status) } else { None });
        let unknown: BTreeSet<&str> = exits.filter(is_unknown).collect();
        let names: Vec<String> = unknown.iter().take(10).map(|status| format!("`{status}`")).collect();
        let (records, way) = (&self.file.records, self.file.records.choices.derivation("status", "EXPR"));
        (!names.is_empty()).then(|| {
            format!(
                "{}: the status {} is taken for an exit; if such policies are in force, say so with {way}",
                records.name,
                one_of(&names)
            )
        })
    }

    /// What a row says of its policy, apart from its status and duration: each name, and its value unless that is missing.
    pub fn particulars(&self, policy: &Policy) -> Vec<(&str, String)> {
        let key = self.keys.of(policy);
        let (mapping, named) = (&self.file.mappings[key.mapping()], self.file.named);
        let parameter = |slot: usize| match mapping.item.signature.as_ref().and_then(|own| own.names.get(slot)) {
            Some(name) => name.as_str(),
            None => {
                if slot == STATE.1 {
                    STATE.0
                } else {
                    "start of the stay"
                }
            }
        };
        let further = [
            named.gross_premium.map(|_| ("gross_premium", policy.gross_premium)),
            named.paid_up_at.map(|_| ("paid_up_at", 0.0)),
        ];
        let names = mapping.inputs.iter().map(|input| (parameter(input.slot), policy.scale));
        let given = names.chain(further.into_iter().flatten()).zip(key.given());
        let given = given.filter_map(|((name, scaled), given)| match given {
            GivenArgument::Missing => None,
            GivenArgument::Scaled => Some((name, in_full(scaled))),
            GivenArgument::Number(since) if name == parameter(SINCE.1) => {
                Some((name, in_full(round(policy.duration - since, 2))))
            }
            GivenArgument::Number(number) => Some((name, in_full(number))),
            GivenArgument::Text(text) => Some((name, shortened(&text))),
        });
        [("product", mapping.item.name.text.clone())].into_iter().chain(given).collect()
    }
}

/// Any status but those of a policy in force is an exit. So is a row that does not meet the conditions.
fn state(file: &PolicyFile, row: &Row, counts: bool, keys: &mut ContractKeys) -> Reading<State> {
    file.status.map_or(Ok(()), |column| file.records.check_sound(row, column))?;
    Ok(match file.status_of(row) {
        Ok(_) if counts => State::InForce(file.read(row, keys)?),
        Ok(Status::Deceased) => State::Out(status_name(Status::Deceased).into()),
        Ok(_) => State::Out(LEFT_OUT.into()),
        Err(text) if counts && seems_in_force(&text) => return Err(file.no_status(row, &text)),
        Err(text) => State::Out(shortened(&text.to_lowercase()).into()),
    })
}

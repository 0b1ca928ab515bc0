//! Collects what a report shows besides the outputs.

use std::rc::Rc;

use super::contracts::contract_exhibit;
use super::exhibits::{Exhibits, MOST_SHOWN, Points, SearchExhibit};
use crate::compile::program::Goal;
use crate::diagnostic::Diagnostic;
use crate::evaluate::{Account, Answer, Circumstances, Evaluator, Event, Observer, ProductCall, Value, Within};

/// In a search's range, for its chart.
const STEPS: u32 = 120;

/// Observes which contracts, accounts and searches the outputs use.
#[derive(Default)]
pub struct ReportCollector<'p> {
    /// With their descriptions, which tell them apart.
    contracts: Vec<(String, Rc<ProductCall<'p>>)>,
    accounts: Vec<(String, Rc<Account<'p>>)>,
    exhibits: Exhibits,
}

impl<'p> Observer<'p> for ReportCollector<'p> {
    fn observe(&mut self, event: Event<'_, 'p>, within: Within) -> Option<Diagnostic> {
        let has_more = &mut self.exhibits.has_more;
        match event {
            _ if within > Within::AccountLines => {}
            Event::MemberAsked(Value::Contract(call)) if call.contract().is_ok() => {
                add(&mut self.contracts, has_more, call)
            }
            Event::MemberAsked(Value::Account(account)) => add(&mut self.accounts, has_more, account),
            Event::Answered(answer) => self.add_search(answer),
            _ => {}
        }
        None
    }
}

fn add<T: ToString>(list: &mut Vec<(String, Rc<T>)>, has_more: &mut bool, own: &Rc<T>) {
    if list.len() < MOST_SHOWN || !*has_more {
        let subject = own.as_ref().to_string();
        let is_new = list.iter().all(|(known, _)| *known != subject);
        *has_more |= is_new && list.len() == MOST_SHOWN;
        list.extend((is_new && list.len() < MOST_SHOWN).then(|| (subject, own.clone())));
    }
}

impl<'p> ReportCollector<'p> {
    /// Of a search in a grid, one row is enough.
    fn add_search(&mut self, Answer { search, place, row, range, value, target }: Answer) {
        let Exhibits { searches, has_more, .. } = &mut self.exhibits;
        if searches.iter().any(|each| each.place == place) {
            return;
        }
        if searches.len() == MOST_SHOWN {
            *has_more = true;
            return;
        }
        let points = (0..=STEPS).map(|step| range.low + (range.high - range.low) * f64::from(step) / f64::from(STEPS));
        let points = points.map(|point| if search.goal == Goal::SolveWhole { point.round() } else { point });
        let mut points: Vec<f64> = points.chain([value]).collect();
        points.sort_by(f64::total_cmp);
        points.dedup();
        let curve = points.into_iter().map(|point| (point, target(point))).collect();
        let (unknown, is_root) =
            (search.unknowns[0].name.clone(), matches!(search.goal, Goal::Solve | Goal::SolveWhole));
        searches.extend(target(value).map(|there| SearchExhibit {
            place,
            row,
            unknown,
            curve,
            answer: (value, there),
            is_root,
        }));
    }

    /// Works out the figures of all that it has seen.
    pub(super) fn finish(self, evaluator: &mut Evaluator<'p>) -> Exhibits {
        let (Self { contracts, accounts, mut exhibits }, program) = (self, evaluator.program);
        evaluator.under(Circumstances { trial: true, ..Circumstances::default() }, |evaluator| {
            exhibits.contracts = contracts
                .into_iter()
                .filter_map(|(subject, call)| contract_exhibit(evaluator, subject, &call))
                .collect();
            exhibits.accounts =
                accounts.into_iter().map(|(subject, account)| (subject, account_course(evaluator, &account))).collect();
        });
        for id in &program.parameters {
            exhibits.parameters.extend(
                evaluator.named(*id).ok().map(|value| (program.item(*id).name.text.clone(), value.to_string())),
            );
        }
        exhibits
    }
}

/// To the account's end, or to age 95, after which the few who are left inherit without bound.
fn account_course<'p>(evaluator: &mut Evaluator<'p>, account: &Rc<Account<'p>>) -> Points {
    evaluator.refill_work();
    let mut course = Points::new();
    for time in (0..=4 * (95.0 - account.entry_age()).max(10.0) as u32).map(|quarter| f64::from(quarter) / 4.0) {
        let balance = evaluator.balance_of(account, time, account.place).ok();
        let has_ended =
            balance == Some(0.0) && course.last().is_some_and(|(_, before)| before.is_some_and(|before| before > 0.0));
        course.push((time, balance));
        if has_ended || balance.is_none() {
            break;
        }
    }
    course
}

//! Hansen's retrospective accounts.

mod amounts;

use std::cell::OnceCell;
use std::rc::Rc;

use super::values::{Account, OpenPosting, Opened};
use super::{Call, Eval, Evaluator, Event, Fault, Frame, Value, Within};
use crate::actuarial::thiele::{AccountCourse, AccountPlan, Timing};
use crate::actuarial::{Life, Window, snap};
use crate::compile::members::{self, AccountMember};
use crate::compile::mistakes;
use crate::compile::program::{self, Expr, Item, Member, Movement};
use crate::decimal::brief;
use crate::diagnostic::{Code, Diagnostic, Span};
use amounts::PostingAmounts;

impl<'p> Evaluator<'p> {
    /// The account whose arguments are in `frame`.
    pub fn account(
        &mut self,
        item: &'p Item,
        written: &'p program::Account,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Rc<Account<'p>>> {
        let (basis, age, age_place) = self.entrant(item, &written.heading, call, frame)?;
        let (lifespan, entry) = self.life_from(&basis, age, age_place)?;
        let arguments = self.stack[frame.base..][..written.heading.parameters.defaults.len()].to_vec();
        let (place, opened) = (call.place, OnceCell::new());
        let account = Rc::new(Account { item, written, arguments, basis, lifespan, entry, place, opened });
        let opened = self.in_postings(&account, |evaluator, frame| evaluator.open(&account, frame))?;
        let opened = account.opened.get_or_init(|| opened);
        if let Some(late) = self.follow(&account, place, |course, life, reader| course.make_movements(life, reader))? {
            self.too_late(&account, &opened.movements[late..])?;
        }
        Ok(account)
    }

    fn in_postings<T>(&mut self, account: &Rc<Account<'p>>, work: impl FnOnce(&mut Self, Frame<'_, 'p>) -> T) -> T {
        self.in_lines_of(&Value::Account(account.clone()), account.written.slots, work)
    }

    fn open(&mut self, account: &Account<'p>, frame: Frame<'_, 'p>) -> Eval<Opened<'p>> {
        let (mut running, mut movements, mut opening) = (Vec::new(), Vec::new(), 0.0);
        let timing = account.written.timing;
        for posting in &account.written.postings {
            let from = self.account_years(account, posting.start.as_ref(), frame)?;
            let length = self.account_years(account, posting.period.as_ref(), frame)?.unwrap_or(f64::INFINITY);
            let window = Window { from: from.unwrap_or(0.0), to: snap(from.unwrap_or(0.0) + length) };
            let causes = posting.causes.iter().map(|cause| account.basis.cause(&cause.text, cause.span));
            let line = OpenPosting { posting, window, causes: causes.collect::<Eval<_>>()? };
            match (posting.movement, from) {
                (Movement::Deposit, None) => opening = self.movement(account, &line, opening, frame)?,
                (Movement::Deposit | Movement::Withdrawal, Some(time)) => {
                    if timing == Timing::Yearly && time.fract() != 0.0 && time.is_finite() {
                        let message = || format!("a yearly account moves money at whole times, not at {}", brief(time));
                        let hint = "give a whole time, or set `timing = continuous`";
                        return Err(self.bad_call(account.place, posting.span, hint, message));
                    }
                    // What is due at `life` is never due.
                    movements.extend(time.is_finite().then_some(line));
                }
                _ => running.push(line),
            }
        }
        let order = |line: &OpenPosting| line.posting.movement == Movement::Withdrawal;
        movements.sort_by(|a, b| a.window.from.total_cmp(&b.window.from).then(order(a).cmp(&order(b))));
        let times = movements.iter().map(|line| line.window.from).collect();
        let course = AccountCourse::new(AccountPlan { timing, entry: account.entry, opening, movements: times }).into();
        Ok(Opened { running, movements, course })
    }

    fn account_years(
        &mut self,
        account: &Account,
        clause: Option<&'p Expr>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Option<f64>> {
        clause.map(|clause| self.years_of(account.place, "time", clause, frame)).transpose()
    }

    /// Movements after the account's end: a withdrawal finds nothing there, and a deposit is not made.
    fn too_late(&mut self, account: &Rc<Account<'p>>, lines: &[OpenPosting<'p>]) -> Eval<()> {
        for line in lines {
            if self.in_postings(account, |evaluator, frame| evaluator.movement(account, line, 0.0, frame))? > 0.0 {
                self.warn(account.place, || {
                    let message = format!("the account has ended before the deposit at {}", brief(line.window.from));
                    let warning =
                        Diagnostic::warning(Code::Doubtful, account.place, message).hint("its balance stays 0");
                    warning.related(line.posting.span, "this is not paid in")
                });
            }
        }
        Ok(())
    }

    fn follow<T>(
        &mut self,
        account: &Rc<Account<'p>>,
        place: Span,
        ask: impl FnOnce(&mut AccountCourse, &Life, &mut PostingAmounts<'_, '_, 'p>) -> Eval<T>,
    ) -> Eval<T> {
        let in_use = || {
            let mistake = Diagnostic::error(
                Code::Cycle,
                place,
                "a line of an account cannot use what is computed from its lines",
            );
            Fault::misuse(mistake.hint("an amount may use `t` and `balance` (without brackets)"))
        };
        let opened = account.opened.get().ok_or_else(in_use)?;
        let mut course = opened.course.try_borrow_mut().map_err(|_| in_use())?;

        let answer = self.within(Within::AccountLines, |evaluator| {
            evaluator.in_postings(account, |evaluator, frame| {
                ask(&mut course, &account.lifespan.life, &mut PostingAmounts { evaluator, account, opened, frame })
            })
        });
        answer.map_err(|fault| fault.called_from(place))
    }

    pub fn account_member(
        &mut self,
        account: &Rc<Account<'p>>,
        built_in: AccountMember,
        member: &Member,
        call: Call<'p>,
        frame: Frame<'_, 'p>,
    ) -> Eval<Value<'p>> {
        let (place, mut years) = (call.place, usize::MAX);
        let answer = match built_in {
            AccountMember::Balance => {
                let [time] = self.given(members::at_duration(), call, frame)?;
                let time = snap(self.as_number(&time, place)?);
                years = time.ceil() as usize;
                Some(self.balance_of(account, time, place)?)
            }
            _ if member.arguments.is_some() => return Err(Fault::misuse(mistakes::takes_no_arguments(&member.name))),
            AccountMember::Basis => return Ok(Value::Basis(account.basis.clone())),
            AccountMember::ExhaustedAt => {
                self.follow(account, place, |course, life, reader| course.exhausted_at(life, reader))?
            }
            AccountMember::PeakAt => {
                self.follow(account, place, |course, life, reader| course.peak_at(life, reader))?
            }
        };
        self.notify(Event::AccountValued { account, place, years, value: answer });
        Ok(answer.map_or(Value::None, Value::Number))
    }

    pub fn balance_of(&mut self, account: &Rc<Account<'p>>, time: f64, place: Span) -> Eval<f64> {
        if !(0.0..f64::INFINITY).contains(&time) {
            let hint = "times count in years from 0, the entry";
            return Err(self.out_of_range(place, hint, || format!("there is no balance at {}", brief(time))));
        }
        let balance = self.follow(account, place, |course, life, reader| course.balance(life, reader, time))?;
        let balance = balance.ok_or_else(|| {
            let age = account.entry_age() + time;
            self.out_of_range(place, "ask for an earlier time", || {
                format!("time {} is past the end of the table: nobody has a balance at age {}", brief(time), brief(age))
            })
        })?;
        self.finite(balance, place)
    }
}

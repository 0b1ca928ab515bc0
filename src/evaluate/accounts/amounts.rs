//! An account's lines as amounts at a time and a balance.

use crate::actuarial::thiele::{Amounts, Running, Timing};
use crate::compile::program::{DURATION_SLOT, Movement, RESERVE_SLOT};
use crate::decimal::brief;
use crate::evaluate::bases::LIMIT;
use crate::evaluate::decisions::{Decisions, PROBE};
use crate::evaluate::values::{Account, OpenPosting, Opened};
use crate::evaluate::{Eval, Evaluator, Fault, Frame, Value};

pub struct PostingAmounts<'a, 'c, 'p> {
    pub(super) evaluator: &'a mut Evaluator<'p>,
    pub(super) account: &'a Account<'p>,
    pub(super) opened: &'a Opened<'p>,
    pub(super) frame: Frame<'c, 'p>,
}

impl<'p> Evaluator<'p> {
    fn posted(&mut self, line: &OpenPosting<'p>, time: f64, balance: f64, frame: Frame<'_, 'p>) -> Eval<f64> {
        self.stack[frame.base + DURATION_SLOT] = Value::Number(time);
        self.stack[frame.base + RESERVE_SLOT] = Value::Number(balance);
        let amount = &line.posting.amount;
        let value = self.number(amount, frame).and_then(|value| self.finite(value, amount.span));
        value.map_err(|fault| fault.reworded(|diagnostic| diagnostic.notes.push(format!("at t = {}", brief(time)))))
    }

    /// The balance after a deposit or a withdrawal.
    pub fn movement(
        &mut self,
        account: &Account,
        line: &OpenPosting<'p>,
        balance: f64,
        frame: Frame<'_, 'p>,
    ) -> Eval<f64> {
        let (time, place) = (line.window.from, line.posting.span);
        let amount = self.posted(line, time, balance, frame)?;
        match line.posting.movement {
            _ if amount < 0.0 => {
                let message = || format!("the amount at {} is negative: {}", brief(time), brief(amount));
                Err(self.bad_call(
                    account.place,
                    place,
                    "pay in with `deposit`, and take out with `withdrawal`",
                    message,
                ))
            }
            Movement::Deposit => Ok(balance + amount),
            _ if amount <= balance * (1.0 + 1e-12) => Ok((balance - amount).max(0.0)),
            _ => Err(self.bad_call(account.place, place, "take less, or write `min(..., balance)`", || {
                format!(
                    "the withdrawal of {} at {} is above the balance of {}",
                    brief(amount),
                    brief(time),
                    brief(balance)
                )
            })),
        }
    }
}

impl<'p> PostingAmounts<'_, '_, 'p> {
    /// What a running line comes to: at a moment, or for the year that starts then.
    fn amount(&mut self, line: &OpenPosting<'p>, time: f64, balance: f64) -> Eval<f64> {
        self.evaluator.spend(1, self.account.place)?;
        let share = match self.account.written.timing {
            Timing::Yearly => line.window.share(time as usize),
            Timing::Continuous => f64::from((line.window.from..line.window.to).contains(&time)),
        };
        Ok(if share > 0.0 { share * self.evaluator.posted(line, time, balance, self.frame)? } else { 0.0 })
    }
}

impl Amounts for PostingAmounts<'_, '_, '_> {
    type Error = Fault;

    fn running(&mut self, time: f64, balance: f64) -> Eval<Running> {
        self.evaluator.spend(if self.account.written.timing == Timing::Yearly { 2 } else { 1 }, self.account.place)?;
        let mut running = Running::default();
        for line in &self.opened.running {
            let total = match line.posting.movement {
                Movement::Contribution => &mut running.contribution,
                Movement::Cost => &mut running.costs,
                Movement::CapitalCost => &mut running.capital_cost,
                _ => continue,
            };
            *total += self.amount(line, time, balance)?;
        }
        Ok(running)
    }

    fn on_exit(&mut self, time: f64, balance: f64, weights: &[f64]) -> Eval<f64> {
        let mut paid = 0.0;
        for line in self.opened.running.iter().filter(|line| !line.causes.is_empty()) {
            paid += self.amount(line, time, balance)? * line.causes.iter().map(|cause| weights[*cause]).sum::<f64>();
        }
        Ok(paid)
    }

    fn movement(&mut self, index: usize, balance: f64) -> Eval<f64> {
        self.evaluator.movement(self.account, &self.opened.movements[index], balance, self.frame)
    }

    fn next_jump(&mut self, time: f64, balance: f64) -> Eval<f64> {
        let lines = &self.opened.running;
        let ends = lines.iter().flat_map(|line| [line.window.from, line.window.to]);
        let next = ends.filter(|end| *end > time).fold(f64::INFINITY, f64::min);
        let mut read = |time: f64| {
            let outer = self.evaluator.decisions.replace(Some(Decisions::at(time, next)));
            let read = lines.iter().try_for_each(|line| self.amount(line, time, balance).map(drop));
            (read, self.evaluator.decisions.replace(outer).unwrap_or(Decisions::at(time, next)))
        };
        let (is_sound, now) = read(time);
        is_sound?;
        // A fault in the later reading is met again if the account gets there.
        Ok(if now.has_switches() { now.next.min(now.first_flip(&read(time + PROBE).1)) } else { now.next })
    }

    fn check_year(&mut self, year: usize) -> Eval<()> {
        let Account { lifespan, entry, place, basis, .. } = self.account;
        // Pure saving needs no decrement, and then ends with the basis.
        if basis.decrements.is_empty() && lifespan.life.age(entry + year) >= basis.limit.unwrap_or(LIMIT) {
            return Ok(());
        }
        self.evaluator.check_reach(lifespan, *entry, (year + 1) as f64, *place)
    }

    fn unsettled(&mut self, time: f64) -> Fault {
        let hint = "look for an amount that switches back and forth with `balance`, or grows without bound";
        self.evaluator.out_of_range(self.account.place, hint, || {
            format!("this account has no definite balance after {}", brief(time))
        })
    }
}

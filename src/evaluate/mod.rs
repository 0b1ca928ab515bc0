//! Runs a program: expressions, statements, and a product's call into a contract.
//!
//! All else reaches in from outside. An [`Observer`] learns how values come about, and a value that another stage
//! provides, such as a portfolio, is an [`Object`].

mod accounts;
mod assertions;
mod bases;
mod budget;
mod builtins;
mod call;
mod calls;
mod contracts;
mod decisions;
mod evaluator;
mod expressions;
mod fault;
mod formulas;
mod grids;
mod lists;
mod lookups;
mod loops;
mod observer;
mod outputs;
mod projections;
mod searches;
mod tables;
mod values;

pub use builtins::apply;
pub use call::Call;
pub use contracts::{Risk, Whereabouts};
pub use evaluator::{Circumstances, Evaluator, Frame, Portfolios};
pub use fault::{Cause, Eval, Fault};
pub use formulas::Formulas;
pub use lookups::FoundRow;
pub use loops::Sequence;
pub use observer::{Answer, Event, Observer, SearchOutcome, Valued, ValuedInStates, Within};
pub use values::{
    Account, Basis, Change, GridValue, ItemVisitor, Object, Origin, ProductCall, Run, TrialPremiums, Value, fingerprint,
};

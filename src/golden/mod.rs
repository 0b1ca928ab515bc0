//! Comparing what specs print with what they printed before.

mod difference;
mod tokens;

pub use difference::compare;

//! What the text in a cell chooses, in whichever letter case it is written.

use crate::diagnostic::one_of;
use crate::input::tabular::normal;

/// The text fits several of the spec's, which differ only in their case.
pub struct Ambiguous {
    pub message: String,
    pub hint: String,
}

/// The candidate that is written just so, or else the only one that differs in nothing but case and spacing.
pub fn spelt_as<'a>(
    text: &str,
    candidates: impl Iterator<Item = &'a str> + Clone,
) -> Result<Option<&'a str>, Ambiguous> {
    if let Some(exact) = candidates.clone().find(|candidate| *candidate == text) {
        return Ok(Some(exact));
    }
    let loose = Some(normal(text)).filter(|loose| loose.chars().any(char::is_alphabetic));
    // A sign at either end may be all that tells two classes apart, as in `A` and `A-`.
    let fits = |candidate: &&str| loose == Some(normal(candidate)) && candidate.chars().count() == text.chars().count();
    match candidates.filter(fits).collect::<Vec<_>>()[..] {
        [] => Ok(None),
        [only] => Ok(Some(only)),
        ref several => {
            let listed = one_of(&several.iter().map(|each| format!("`{each}`")).collect::<Vec<_>>());
            Err(Ambiguous {
                message: format!("this may mean {listed}"),
                hint: "write it in the letter case of the spec".into(),
            })
        }
    }
}

pub fn truth(text: &str) -> Option<bool> {
    [true, false].into_iter().find(|truth| text.eq_ignore_ascii_case(if *truth { "true" } else { "false" }))
}

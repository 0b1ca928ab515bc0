//! Phrases that many messages share.

use std::fmt;

use super::Fact;

/// The most choices that a hint lists.
const MOST_LISTED: usize = 20;

/// What to do, in words and perhaps as a fact.
#[derive(Clone, Debug)]
pub struct Hint {
    pub text: String,
    pub fact: Option<Fact>,
}

impl Hint {
    pub fn slip(written: &str, meant: &str) -> Self {
        let fact = Some(Fact::Slip { written: written.into(), meant: meant.into() });
        Self { text: format!("did you mean `{meant}`?"), fact }
    }
}

impl<T: AsRef<str>> From<T> for Hint {
    fn from(text: T) -> Self {
        Self { text: text.as_ref().into(), fact: None }
    }
}

impl From<Hint> for String {
    fn from(hint: Hint) -> Self {
        hint.text
    }
}

impl fmt::Display for Hint {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)
    }
}

/// The candidate that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = word.to_lowercase();
    let length = lower.chars().count();
    let allowed = (length / 3).min(3);
    candidates
        .into_iter()
        .filter(|candidate| *candidate != word && candidate.chars().count().abs_diff(length) <= allowed + 1)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|(distance, candidate)| *distance <= allowed || *distance == 1 && candidate.chars().count() == 3)
        .min()
        .map(|(_, candidate)| candidate)
}

/// A hint that names the nearest candidate or, if none is near, lists them.
pub fn did_you_mean<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Hint {
    let candidates: Vec<&str> = candidates.into_iter().collect();
    if let Some(near) = nearest(word, candidates.iter().copied()) {
        return Hint::slip(word, near);
    }
    let mut listed: Vec<String> = candidates.iter().take(MOST_LISTED).map(|each| format!("`{each}`")).collect();
    if candidates.len() > MOST_LISTED {
        listed.push("another".into());
    }
    if listed.is_empty() { "there are none to choose from".into() } else { format!("use {}", one_of(&listed)).into() }
}

/// `a, b or c`.
pub fn one_of(choices: &[String]) -> String {
    match choices.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
        None => String::new(),
    }
}

/// `1 spec`, `2 specs`.
pub fn count_of(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_slips_but_not_strangers() {
        assert_eq!(nearest("deth", ["lapse", "death"]), Some("death"));
        assert_eq!(nearest("Age", ["age"]), Some("age"));
        assert_eq!(nearest("y", ["x"]), None);
        assert_eq!(did_you_mean("draw", ["lapse", "death"]).text, "use `lapse` or `death`");
    }
}

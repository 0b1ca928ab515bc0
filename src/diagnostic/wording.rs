//! Phrases that many messages share.

/// The most choices that a hint lists.
const MOST_LISTED: usize = 20;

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
pub fn did_you_mean<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let candidates: Vec<&str> = candidates.into_iter().collect();
    if let Some(near) = nearest(word, candidates.iter().copied()) {
        return format!("did you mean `{near}`?");
    }
    let mut listed: Vec<String> = candidates.iter().take(MOST_LISTED).map(|each| format!("`{each}`")).collect();
    if candidates.len() > MOST_LISTED {
        listed.push("another".into());
    }
    if listed.is_empty() { "there are none to choose from".into() } else { format!("use {}", one_of(&listed)) }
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
        assert_eq!(did_you_mean("draw", ["lapse", "death"]), "use `lapse` or `death`");
    }
}

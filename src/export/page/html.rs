//! Texts and numbers as the page writes them.

pub fn escaped(text: &str) -> String {
    [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;"), ("'", "&#39;")]
        .iter()
        .fold(text.into(), |text: String, (sign, name)| text.replace(sign, name))
}

/// A number with a thin space between its thousands, from five digits on.
pub fn grouped(number: &str) -> String {
    let start = usize::from(number.starts_with('-'));
    let digits = number[start..].bytes().take_while(u8::is_ascii_digit).count();
    let mut text = String::from(number);
    (1..=if digits > 4 { (digits - 1) / 3 } else { 0 })
        .for_each(|group| text.insert(start + digits - 3 * group, '\u{202f}'));
    text
}

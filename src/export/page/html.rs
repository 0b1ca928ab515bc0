//! Texts and numbers as the page writes them.

pub fn escaped(text: &str) -> String {
    [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;"), ("'", "&#39;")]
        .iter()
        .fold(text.into(), |text: String, (sign, name)| text.replace(sign, name))
}

/// A number with a thin space between its thousands, from five digits on.
pub fn grouped(number: &str) -> String {
    let is_long = number.trim_start_matches('-').bytes().take_while(u8::is_ascii_digit).count() > 4;
    if is_long { crate::decimal::grouped(number, '\u{202f}') } else { number.into() }
}

//! Fields of delimited text.

/// Adds a user's text, in quotes if it needs them. One that a spreadsheet would take for a formula
/// gets an apostrophe first, which the readers take off again.
#[inline]
pub fn push_text(out: &mut Vec<u8>, text: &[u8], delimiter: u8) {
    let is_formula = matches!(text, [b'=' | b'+' | b'-' | b'@', ..]) && !is_negative_number(text);
    let guard: &[u8] = if is_formula { b"'" } else { b"" };
    if text.iter().any(|byte| matches!(byte, b'"' | b'\n' | b'\r') || *byte == delimiter) {
        out.extend(b"\"".iter().chain(guard));
        text.iter().for_each(|byte| out.extend(std::iter::repeat_n(byte, 1 + usize::from(*byte == b'"'))));
        out.push(b'"');
    } else {
        out.extend(guard);
        out.extend_from_slice(text);
    }
}

fn is_negative_number(text: &[u8]) -> bool {
    matches!(text, [b'-', b'0'..=b'9', ..]) && str::from_utf8(text).is_ok_and(|text| text.parse::<f64>().is_ok())
}

pub const LONGEST_NUMBER: usize = 24;

/// A finite number in the fewest digits that read back as the very same number.
#[inline(always)]
pub fn spell(buffer: &mut zmij::Buffer, number: f64) -> &[u8] {
    if number == 0.0 { b"0" } else { buffer.format_finite(number).as_bytes() }
}

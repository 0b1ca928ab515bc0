//! Text whose columns are parted by blanks.

use std::ops::Range;

use super::Cell;
use super::header::is_number;

/// A word, or a text in quotes, and the places of its signs in the line.
struct Word<'a> {
    bytes: &'a [u8],
    places: Range<usize>,
}

fn words(line: &[u8]) -> Vec<Word<'_>> {
    let (mut words, mut at, mut place) = (Vec::new(), 0, 0);
    while at < line.len() {
        let rest = &line[at..];
        let quoted = rest.strip_prefix(b"\"").and_then(|inner| inner.iter().position(|byte| *byte == b'"'));
        let length =
            quoted.map_or_else(|| rest.iter().take_while(|byte| !byte.is_ascii_whitespace()).count(), |end| end + 2);
        // The further bytes of a sign take no room.
        let signs = rest[..length].iter().filter(|byte| !(0x80..0xc0).contains(*byte)).count();
        let bytes = quoted.map_or(&rest[..length], |end| &rest[1..=end]);
        words.extend((length > 0).then_some(Word { bytes, places: place..place + signs }));
        (at, place) = (at + length.max(1), place + signs.max(1));
    }
    words
}

fn has_figures(words: &[Word]) -> bool {
    words.iter().filter(|word| is_number(Cell::of(word.bytes))).count() >= 2
}

/// The lines with two numbers or more between blanks.
pub fn count_figure_rows(lines: &[&[u8]]) -> usize {
    lines.iter().filter(|line| has_figures(&words(line))).count()
}

/// The same lines with tabs between their cells. Where the full rows are aligned, the words of the others go to the columns
/// under which they stand: so a gap stays a gap, and a heading may have blanks.
pub fn with_tabs(text: &[u8]) -> Vec<u8> {
    let has_line_feeds = text.contains(&b'\n');
    let lines = || text.split(move |byte| *byte == if has_line_feeds { b'\n' } else { b'\r' });
    let is_data = |words: &Vec<Word>| has_figures(words) && is_number(Cell::of(words[words.len() - 1].bytes));
    let mut widths: Vec<usize> = lines().map(words).filter(is_data).map(|words| words.len()).collect();
    widths.sort_unstable();
    let width = widths.chunk_by(usize::eq).max_by_key(|same| same.len()).map_or(0, |same| same[0]);
    let (mut columns, mut first) = (vec![Range { start: usize::MAX, end: 0 }; width], usize::MAX);
    for (number, words) in lines().map(words).enumerate().filter(|(_, words)| words.len() == width && is_data(words)) {
        first = first.min(number);
        for (column, word) in columns.iter_mut().zip(words) {
            *column = column.start.min(word.places.start)..column.end.max(word.places.end);
        }
    }
    let is_aligned = columns.windows(2).all(|pair| pair[0].end < pair[1].start);
    let is_worded = |line: &&[u8]| line.iter().any(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii());
    let headings = lines().take(first).enumerate().filter(|(_, line)| is_worded(line) && !has_figures(&words(line)));
    let heading = headings.last().map_or(0, |(number, _)| number);
    let mut out = Vec::with_capacity(text.len());
    for (number, line) in lines().enumerate() {
        let (words, mut cells) = (words(line), vec![Vec::new(); width.max(1)]);
        let is_prose =
            number < heading || number > heading && !words.iter().any(|word| is_number(Cell::of(word.bytes)));
        for (at, word) in words.iter().enumerate().filter(|_| is_worded(&line)) {
            let distance = |column: &usize| {
                let Range { start, end } = columns[*column];
                start.saturating_sub(word.places.end) + word.places.start.saturating_sub(end)
            };
            let column = match words.len() {
                _ if is_prose || line.starts_with(b"#") => 0,
                count if count == width => at,
                _ if is_aligned => (0..width).min_by_key(distance).unwrap_or(0),
                // R writes no heading over the names of the rows.
                count if number == heading && count + 1 == width => at + 1,
                _ => at,
            };
            cells.resize(cells.len().max(column + 1), Vec::new());
            cells[column].push(word.bytes);
        }
        let quoted = |cell: &Vec<&[u8]>| {
            let text = cell.join(&b' ');
            [&b"\""[..], &text.split(|byte| *byte == b'"').collect::<Vec<_>>().join(&b"\"\""[..]), b"\""].concat()
        };
        out.extend(cells.iter().map(quoted).collect::<Vec<_>>().join(&b'\t'));
        out.push(b'\n');
    }
    out
}

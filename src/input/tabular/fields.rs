//! Splitting delimited text into records and cells.

use memchr::{memchr, memchr_iter, memrchr};

use super::Cell;

enum Field {
    /// Its text lies between the first two places, and the sign that ends it at the third.
    Plain(usize, usize),
    Quoted(usize, usize, usize),
    /// The bytes end within it.
    Open,
    Malformed,
}

fn field(bytes: &[u8], start: usize, delimiter: u8) -> Field {
    let past_spaces = |from: usize| from + bytes[from..].iter().take_while(|byte| **byte == b' ').count();
    let ends = |byte: &u8| *byte == delimiter || *byte == b'\n';
    let open = past_spaces(start);
    if bytes.get(open) != Some(&b'"') {
        return bytes[start..].iter().position(ends).map_or(Field::Open, |length| Field::Plain(start, start + length));
    }
    let mut at = open + 1;
    while let Some(quote) = memchr(b'"', &bytes[at..]).map(|offset| at + offset) {
        if bytes.get(quote + 1) != Some(&b'"') {
            let end = past_spaces(quote + 1);
            return match bytes.get(end) {
                Some(sign) if ends(sign) => Field::Quoted(open + 1, quote, end),
                Some(_) => Field::Malformed,
                None => Field::Open,
            };
        }
        at = quote + 2;
    }
    Field::Open
}

/// Where the last whole record ends, or where a malformed cell starts.
pub fn whole_records(bytes: &[u8], delimiter: u8) -> Result<usize, usize> {
    if memchr(b'"', bytes).is_none() {
        return Ok(memrchr(b'\n', bytes).map_or(0, |last| last + 1));
    }
    let (mut whole, mut at) = (0, 0);
    loop {
        match field(bytes, at, delimiter) {
            Field::Open => return Ok(whole),
            Field::Malformed => return Err(at),
            Field::Plain(_, end) | Field::Quoted(.., end) => at = end + 1,
        }
        if bytes[at - 1] == b'\n' {
            whole = at;
        }
    }
}

/// For each 64 bytes, a bit for each that is the delimiter or a line end. No processor can guess a branch for each byte.
#[inline(always)]
pub fn cell_ends(bytes: &[u8], delimiter: u8) -> impl Iterator<Item = u64> {
    let (chunks, rest) = bytes.as_chunks::<64>();
    let mut last = [0; 64];
    last[..rest.len()].copy_from_slice(rest);
    (0..=chunks.len()).map(move |at| {
        let flags = chunks.get(at).unwrap_or(&last).map(|byte| u8::from(byte == delimiter) | u8::from(byte == b'\n'));
        // The product gathers the lowest bit of each of eight bytes in its highest byte.
        let gathered = flags
            .as_chunks()
            .0
            .iter()
            .map(|eight| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56);
        gathered.enumerate().fold(0, |bits, (index, eight)| bits | eight << (8 * index))
    })
}

/// Takes a record: the lines before it, its cells, and the bytes after it.
type Visit<'a, E> = &'a mut dyn FnMut(u64, &[Cell], &[u8]) -> Result<(), E>;

/// Gives each whole record.
pub fn split<E>(bytes: &[u8], delimiter: u8, visit: Visit<E>) -> Result<(), E> {
    if memchr(b'"', bytes).is_some() {
        return split_quoted(bytes, delimiter, visit);
    }
    let (mut cells, mut start, mut line) = (Vec::new(), 0, 0);
    for (first, mut ends) in (0..).step_by(64).zip(cell_ends(bytes, delimiter)) {
        while ends != 0 {
            let end = first + ends.trailing_zeros() as usize;
            cells.push(Cell::of(&bytes[start..end]));
            (start, ends) = (end + 1, ends & (ends - 1));
            if bytes[end] == b'\n' {
                visit(line, &cells, &bytes[start..])?;
                cells.clear();
                line += 1;
            }
        }
    }
    Ok(())
}

fn split_quoted<E>(bytes: &[u8], delimiter: u8, visit: Visit<E>) -> Result<(), E> {
    let (mut texts, mut ends) = (Vec::new(), Vec::new());
    let (mut line, mut start, mut at) = (0, 0, 0);
    loop {
        match field(bytes, at, delimiter) {
            Field::Open | Field::Malformed => return Ok(()),
            Field::Plain(from, end) => {
                texts.extend(&bytes[from..end]);
                at = end + 1;
            }
            Field::Quoted(from, to, end) => {
                let mut is_second = true;
                texts.extend(bytes[from..to].iter().filter(|byte| {
                    is_second ^= **byte == b'"';
                    **byte != b'"' || is_second
                }));
                at = end + 1;
            }
        }
        ends.push(texts.len());
        if bytes[at - 1] == b'\n' {
            let starts = [0].into_iter().chain(ends.iter().copied());
            let cells: smallvec::SmallVec<[Cell; 16]> =
                starts.zip(&ends).map(|(from, to)| Cell::of(&texts[from..*to])).collect();
            visit(line, &cells, &bytes[at..])?;
            drop(cells);
            (line, start) = (line + memchr_iter(b'\n', &bytes[start..at]).count() as u64, at);
            texts.clear();
            ends.clear();
        }
    }
}

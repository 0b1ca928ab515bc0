//! A file as text, however it was saved.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

/// The largest spec, table or parameter file.
const MOST_BYTES: u64 = 32 << 20;

/// The text with `\n` for every line end, or the reason why there is none.
///
/// A byte-order mark decides the encoding. Without one the text is UTF-8 if it can be, and
/// otherwise Windows-1252.
pub fn read_text(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes));
    match read.map_err(|error| (error.kind(), error)) {
        Err((ErrorKind::NotFound, _)) => Err("there is no such file".into()),
        Err((ErrorKind::IsADirectory, _)) => Err("it is a folder".into()),
        Err((_, error)) => Err(error.to_string()),
        Ok(size) if size as u64 > MOST_BYTES => Err(format!("it is larger than {} MB", MOST_BYTES >> 20)),
        Ok(_) => decode(&bytes),
    }
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    let unmarked = || (if str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 }, 0);
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(unmarked);
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    let text = text.ok_or_else(|| format!("it is marked as {} but is not; save it as UTF-8", encoding.name()))?;
    if text.contains('\0') {
        return Err("it is not plain text; save it as text or CSV in UTF-8".into());
    }
    Ok(unify_line_ends(&text))
}

pub fn unify_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let utf16: Vec<u8> = "\u{feff}ä ‰\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in ["ä ‰\n".as_bytes(), "\u{feff}ä ‰\r".as_bytes(), b"\xe4 \x89\r\n", &utf16] {
            assert_eq!(decode(bytes).unwrap(), "ä ‰\n");
        }
        assert!(decode(b"PK\x03\x04\0\0").is_err());
    }
}

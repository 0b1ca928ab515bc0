//! A file as text, however it was saved.

use std::io::{ErrorKind, Read};
use std::path::{Component, Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use sha2::{Digest, Sha256};

use super::encoding::Narrow;
use crate::world::{PathKind, World};

/// The largest spec, table or parameter file.
const MOST_BYTES: u64 = 32 << 20;

/// The text with `\n` for every line end, or the reason why there is none.
///
/// A byte-order mark decides the encoding. Without one the text is UTF-8 if it is mostly that, and
/// otherwise Windows-1252.
pub fn read_text(world: &dyn World, path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    let read = world.read(path).and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes));
    match read.map_err(|error| unreadable(&error))? {
        size if size as u64 > MOST_BYTES => Err(format!("it is larger than {} MB", MOST_BYTES >> 20)),
        _ => decode(&bytes),
    }
}

/// The text of a file that starts with `<`.
pub fn markup(world: &dyn World, path: &Path) -> Option<Result<String, String>> {
    let mut start = Vec::new();
    world.read(path).and_then(|file| file.take(1024).read_to_end(&mut start)).ok()?;
    let first = start.iter().find(|byte| byte.is_ascii_graphic());
    (first == Some(&b'<')).then(|| read_text(world, path))
}

/// SHA-256, in hexadecimal digits.
pub fn hash(mut reader: impl Read) -> std::io::Result<String> {
    let (mut hasher, mut buffer) = (Sha256::new(), vec![0; 1 << 16]);
    while let count @ 1.. = reader.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
    }
    Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}

/// None for what is missing, or cannot be read a second time.
pub fn file_hash(world: &dyn World, path: &Path) -> Option<String> {
    (world.kind_of(path) == PathKind::File).then(|| world.read(path).and_then(hash).ok()).flatten()
}

pub fn unreadable(error: &std::io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "there is no such file".into(),
        ErrorKind::IsADirectory => "it is a folder".into(),
        _ => error.to_string(),
    }
}

/// UTF-16, if the start of a file has its byte-order mark, or a zero in most of its letters.
pub fn wide_encoding(start: &[u8]) -> Option<&'static Encoding> {
    let pairs = start[..start.len().min(256)].as_chunks::<2>().0;
    let has_zeros =
        |at: usize| 2 * pairs.iter().filter(|pair| pair[at] == 0 && pair[1 - at] != 0).count() > pairs.len();
    let unmarked =
        || [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|(at, _)| has_zeros(*at)).map(|(_, encoding)| encoding);
    Encoding::for_bom(start).map(|(encoding, _)| encoding).or_else(unmarked).filter(|encoding| *encoding != UTF_8)
}

/// A path as messages and golden files write it, the same on every system.
pub fn portable(path: &Path) -> String {
    let parts: PathBuf = path.components().filter(|part| *part != Component::CurDir).collect();
    parts.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    let is_unmarked = Encoding::for_bom(bytes).or(wide_encoding(bytes).map(|wide| (wide, 0))).is_none();
    let strays = Narrow::of(bytes).ok().filter(|narrow| is_unmarked && matches!(narrow, Narrow::Strays(_)));
    let mended = strays.and_then(|strays| strays.decode(bytes).ok());
    let bytes = mended.as_deref().unwrap_or(bytes);
    let narrow = || if str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (wide_encoding(bytes).unwrap_or_else(narrow), 0));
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

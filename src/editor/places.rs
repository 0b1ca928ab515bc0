//! Files and places, as the protocol names them.

use std::path::{Path, PathBuf};

use gen_lsp_types::{Position, Range, Uri};
use line_index::{LineIndex, TextSize, WideEncoding, WideLineCol};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// A text that is in no file gets a name in the current folder.
pub fn path_of(uri: &Uri) -> PathBuf {
    let Some(rest) = uri.0.strip_prefix("file://").or(uri.0.strip_prefix("file:")) else {
        return uri.0.replace(|sign: char| !sign.is_alphanumeric(), "-").into();
    };
    let path = percent_decode_str(rest.trim_start_matches("localhost")).decode_utf8_lossy();
    match path.strip_prefix('/') {
        Some(with_drive) if cfg!(windows) => with_drive.into(),
        Some(_) => path.as_ref().into(),
        None => format!("//{path}").into(),
    }
}

pub fn uri_of(path: &Path) -> Uri {
    let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    format!("file:///{}", utf8_percent_encode(path.trim_start_matches("//?/").trim_start_matches('/'), ESCAPED)).into()
}

/// The protocol counts a line's signs in units of UTF-16.
pub struct Lines(LineIndex);

impl Lines {
    pub fn of(text: &str) -> Self {
        Self(LineIndex::new(text))
    }

    pub fn position(&self, byte: usize) -> Position {
        let place = self.0.try_line_col(TextSize::new(byte as u32).min(self.0.len()));
        let wide = place.and_then(|place| self.0.to_wide(WideEncoding::Utf16, place));
        wide.map_or_else(Position::default, |wide| Position { line: wide.line, character: wide.col })
    }

    pub fn range(&self, bytes: std::ops::Range<usize>) -> Range {
        Range { start: self.position(bytes.start), end: self.position(bytes.end) }
    }

    /// A position past the end of its line is that end.
    pub fn byte(&self, text: &str, Position { line, character }: Position) -> usize {
        let Some(whole) = self.0.line(line).map(std::ops::Range::<usize>::from) else { return text.len() };
        let narrow = self.0.to_utf8(WideEncoding::Utf16, WideLineCol { line, col: character });
        let end = whole.start + text[whole.clone()].trim_end_matches('\n').len();
        let byte = narrow.map_or(end, |place| end.min(whole.start + place.col as usize));
        (whole.start..=byte).rfind(|byte| text.is_char_boundary(*byte)).unwrap_or(whole.start)
    }
}

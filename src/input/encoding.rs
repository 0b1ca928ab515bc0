//! Bytes that are not all UTF-8.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

/// A code page is guessed from so much of the lines that are not ASCII.
const SAMPLE_BYTES: usize = 256 << 10;

/// How the bytes of a text are read, if it is not UTF-16.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Narrow {
    Utf8,
    /// UTF-8 but for some bytes, which are read as Windows-1252. With the line of the first.
    Strays(u64),
    Guessed(&'static Encoding),
    Stated(&'static Encoding),
}

/// The encoding that goes by a name such as `windows-1251`.
pub fn encoding_named(label: &str) -> Result<&'static Encoding, &'static str> {
    let label = label.to_lowercase();
    let label = match label.trim_start_matches("cp").trim_start_matches("windows-") {
        "932" => "shift_jis",
        "936" => "gbk",
        "949" => "euc-kr",
        "950" => "big5",
        _ => &label,
    };
    let encoding = Encoding::for_label_no_replacement(label.as_bytes()).filter(|found| found.name() != "ISO-2022-JP");
    encoding.ok_or("name one such as utf-8, windows-1252, windows-1251, gbk, shift_jis or euc-kr")
}

impl Narrow {
    /// A text is UTF-8 if it has at least as many signs that only UTF-8 explains as bytes that it does not.
    pub fn of(mut text: impl BufRead) -> io::Result<Self> {
        let (mut signs, mut strays, mut first, mut sample, mut line) = (0, 0, None, Vec::new(), Vec::new());
        for number in 1.. {
            line.clear();
            if text.by_ref().take(1 << 20).read_until(b'\n', &mut line)? == 0 {
                break;
            }
            for chunk in line.utf8_chunks().filter(|_| !line.is_ascii()) {
                signs += chunk.valid().bytes().filter(|byte| *byte >= 0xc0).count();
                strays += chunk.invalid().len();
            }
            first = first.or((strays > 0).then_some(number));
            if !line.is_ascii() && sample.len() < SAMPLE_BYTES {
                sample.extend(&line);
            }
        }
        Ok(match first {
            None => Self::Utf8,
            Some(line) if signs >= strays => Self::Strays(line),
            Some(_) => Self::Guessed(code_page(&sample)),
        })
    }

    /// As UTF-8. The error is the number of lines before the first that is not in this encoding.
    pub fn decode(self, bytes: &[u8]) -> Result<Cow<'_, [u8]>, usize> {
        let western = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
        match self {
            Self::Utf8 => Ok(bytes.into()),
            Self::Strays(_) => {
                let chunks = bytes.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), western(chunk.invalid())]);
                Ok(chunks.collect::<String>().into_bytes().into())
            }
            Self::Guessed(encoding) | Self::Stated(encoding) => {
                let strictly = |bytes| encoding.decode_without_bom_handling_and_without_replacement(bytes);
                let sound_lines = || bytes.split(|byte| *byte == b'\n').take_while(|line| strictly(line).is_some());
                strictly(bytes).map(|text| text.into_owned().into_bytes().into()).ok_or_else(|| sound_lines().count())
            }
        }
    }

    pub fn encoding(self) -> &'static Encoding {
        if let Self::Guessed(encoding) | Self::Stated(encoding) = self { encoding } else { UTF_8 }
    }

    /// What has been assumed. `option` is how the user would name another encoding.
    pub fn note(self, option: &str) -> Option<String> {
        match self {
            Self::Strays(line) => Some(format!(
                "line {line} has the first bytes that are not UTF-8 like the rest; they are read as windows-1252"
            )),
            Self::Guessed(encoding) => {
                Some(format!("it is not UTF-8, and is read as {}; {option} names another encoding", encoding.name()))
            }
            Self::Utf8 | Self::Stated(_) => None,
        }
    }
}

fn code_page(sample: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, true);
    // A few accents, signs and quotes tell too little for the detector. It is then told to expect Western Europe.
    let is_usual =
        |byte: &u8| matches!(byte, 0..=0x80 | 0x89 | 0x91..=0x97 | 0xa0 | 0xa3 | 0xa7 | 0xb0 | 0xb4 | 0xc0..);
    let is_word = |pair: &[u8]| pair[0] > 0xa0 && pair[1] > 0xa0;
    let looks_western = sample.iter().all(is_usual) && !sample.windows(2).any(is_word);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let is_latin = matches!(guess.name(), "windows-1250" | "windows-1254" | "windows-1257" | "windows-1258")
        || matches!(guess.name(), "ISO-8859-2" | "ISO-8859-4" | "ISO-8859-13");
    match (looks_western, is_latin) {
        (true, _) => WINDOWS_1252,
        (false, true) => detector.guess(Some(b"fr"), Utf8Detection::Deny),
        (false, false) => guess,
    }
}

#[cfg(test)]
mod tests {
    use encoding_rs::{EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251};

    use super::*;

    #[test]
    fn a_few_names_tell_their_code_page() {
        for (encoding, text) in [
            (WINDOWS_1252, "id\nGröße-1\nCrème\n125\u{a0}000\n"),
            (WINDOWS_1252, "id\nJoão Conceição\n"),
            (WINDOWS_1251, "id\nИванов-1\nПетрова-2\n"),
            (GBK, "id\n保单一号\n保单二号\n"),
            (SHIFT_JIS, "id\n契約一号\nヤマダ\n"),
            (EUC_KR, "id\n보험계약\n김철수\n"),
        ] {
            let bytes = encoding.encode(text).0;
            assert_eq!(Narrow::of(&bytes[..]).unwrap(), Narrow::Guessed(encoding), "{text}");
        }
    }

    #[test]
    fn a_stray_byte_spoils_nothing_else() {
        let bytes = ["Müller\nZoë ".as_bytes(), b"\xe9"].concat();
        let narrow = Narrow::of(&bytes[..]).unwrap();
        assert_eq!((narrow, &*narrow.decode(&bytes).unwrap()), (Narrow::Strays(2), "Müller\nZoë é".as_bytes()));
    }
}

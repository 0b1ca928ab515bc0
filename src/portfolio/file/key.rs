//! What tells one contract from another, in a form that is quick to compare.

use crate::actuarial::Status;

/// A number is kept as its bits. These marks are bits that no number has; that of a text also holds its length,
/// and the text's bytes follow it.
pub const MISSING: u64 = 0x7ff9 << 48;
pub const SCALED: u64 = 0x7ffa << 48;
const TEXT: u64 = 0x7ffb << 48;
const LENGTH: u64 = (1 << 48) - 1;

/// One row of a policy file.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// Where its key lies among the [`ContractKeys`].
    pub(super) words: (usize, usize),
    /// The value of the parameter that the key marks as scaled; 1 if it marks none.
    pub scale: f64,
    /// The same for its gross premium; 0 if the key does not mark that.
    pub gross_premium: f64,
    /// The policies that the row stands for.
    pub count: f64,
    pub duration: f64,
}

impl Policy {
    /// One that is charged its product's premium.
    #[inline(always)]
    pub(super) fn new(words: (usize, usize), scale: f64, duration: f64) -> Self {
        Self { words, scale, gross_premium: 0.0, count: 1.0, duration }
    }
}

/// What a row says of one parameter.
#[derive(Clone, Debug, PartialEq)]
pub enum GivenArgument {
    Missing,
    /// It is the policy's scale.
    Scaled,
    Number(f64),
    Text(String),
}

/// All that decides a policy's contract but its scale: the product, the status, and a word or more for each mapped parameter.
/// Where the file has them, the gross premium and the time at which premiums have stopped follow.
#[derive(Clone, Copy, Debug)]
pub struct ContractKey<'a>(pub &'a [u64]);

/// A key's first word: which product, and its status.
#[inline(always)]
pub(super) fn head(mapping: usize, status: Status) -> u64 {
    (mapping as u64) << 2 | status as u64
}

/// The keys of some policies, end to end.
#[derive(Clone, Debug, Default)]
pub struct ContractKeys(pub(super) Vec<u64>);

impl ContractKeys {
    #[inline]
    pub(super) fn start(&mut self, mapping: usize, status: Status) {
        self.0.push(head(mapping, status));
    }

    #[inline]
    pub(super) fn push_number(&mut self, number: f64) {
        self.0.push(number.to_bits());
    }

    #[inline]
    pub(super) fn push_missing(&mut self) {
        self.0.push(MISSING);
    }

    #[inline]
    pub(super) fn push_scaled(&mut self) {
        self.0.push(SCALED);
    }

    pub(super) fn push_text(&mut self, text: &[u8]) {
        self.0.push(TEXT | text.len() as u64);
        self.0
            .extend(text.chunks(8).map(|bytes| bytes.iter().rev().fold(0, |word, byte| word << 8 | u64::from(*byte))));
    }

    #[inline(always)]
    pub fn of(&self, policy: &Policy) -> ContractKey<'_> {
        ContractKey(&self.0[policy.words.0..policy.words.1])
    }

    /// Drops the key of the policy that was read last.
    pub fn forget(&mut self, policy: &Policy) {
        self.0.truncate(policy.words.0);
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}

impl<'a> ContractKey<'a> {
    #[inline(always)]
    pub fn hash(self) -> u32 {
        crate::kernel::hash_words(self.0.iter().copied()) as u32
    }

    /// Which of the file's products.
    #[inline]
    pub fn mapping(self) -> usize {
        (self.0[0] >> 2) as usize
    }

    pub fn status(self) -> Status {
        [Status::Active, Status::PaidUp, Status::Deceased][(self.0[0] & 3) as usize]
    }

    /// How many things it marks as scaled: none, a parameter, or a parameter and the gross premium.
    pub fn scales(self) -> usize {
        self.given().filter(|given| *given == GivenArgument::Scaled).count()
    }

    /// Adds the words of the inputs at some places. Their bytes are reversed, since a hash wants the lowest to differ.
    #[inline]
    pub fn push_words(self, places: &[usize], words: &mut impl Extend<u64>) {
        for (_, own) in self.parts().enumerate().filter(|(place, _)| places.contains(place)) {
            words.extend(own.iter().map(|word| word.swap_bytes()));
        }
    }

    /// The words of each thing that is given.
    #[inline]
    pub fn parts(self) -> impl Iterator<Item = &'a [u64]> {
        let mut rest = &self.0[1..];
        std::iter::from_fn(move || {
            let first = rest.first()?;
            rest.split_off(..if first & !LENGTH == TEXT { 1 + (first & LENGTH).div_ceil(8) as usize } else { 1 })
        })
    }

    /// The bits of all that is given, if that is only finite numbers.
    #[inline]
    pub fn numbers(&self) -> Option<&[u64]> {
        Some(&self.0[1..]).filter(|words| words.iter().all(|word| f64::from_bits(*word).is_finite()))
    }

    #[inline]
    pub fn given(self) -> impl Iterator<Item = GivenArgument> {
        self.parts().map(GivenArgument::of)
    }
}

impl GivenArgument {
    /// From its words in a key.
    #[inline]
    pub fn of(words: &[u64]) -> Self {
        match words[0] {
            MISSING => Self::Missing,
            SCALED => Self::Scaled,
            word if word & !LENGTH == TEXT => {
                let bytes: Vec<u8> = words[1..].iter().copied().flat_map(u64::to_le_bytes).collect();
                Self::Text(String::from_utf8_lossy(&bytes[..(word & LENGTH) as usize]).into())
            }
            word => Self::Number(f64::from_bits(word)),
        }
    }
}

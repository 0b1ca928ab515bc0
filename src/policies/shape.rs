//! What tells one contract from another, in a form that is quick to compare.

/// Words that no finite number has. That of a text also holds its length.
pub const MISSING: u64 = 0x7ff9 << 48;
pub const SCALED: u64 = 0x7ffa << 48;
const TEXT: u64 = 0x7ffb << 48;
const LENGTH: u64 = (1 << 48) - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Active,
    PaidUp,
    Deceased,
}

/// What a row says of one parameter.
#[derive(Clone, Debug, PartialEq)]
pub enum Given {
    Missing,
    /// It is the policy's scale.
    Scaled,
    Number(f64),
    Text(String),
}

/// A product, a status, and what is given for each of the product's inputs. No shape starts with another.
#[derive(Clone, Copy, Debug)]
pub struct Shape<'a>(pub &'a [u64]);

/// A shape's first word.
#[inline(always)]
pub(super) fn head(form: usize, status: Status) -> u64 {
    (form as u64) << 2 | status as u64
}

/// The words of shapes, end to end.
#[derive(Clone, Debug, Default)]
pub struct Shapes(pub(super) Vec<u64>);

impl Shapes {
    #[inline]
    pub(super) fn start(&mut self, form: usize, status: Status) {
        self.0.push(head(form, status));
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
    pub fn of(&self, policy: &super::Policy) -> Shape<'_> {
        Shape(&self.0[policy.words.0..policy.words.1])
    }

    /// The number of words of each of these shapes, if it is the same for all.
    #[inline]
    pub fn common_width(&self, policies: &[super::Policy]) -> Option<usize> {
        let width = |policy: &super::Policy| policy.words.1.wrapping_sub(policy.words.0);
        let first = width(policies.first()?);
        (policies.iter().fold(0, |differences, policy| differences | width(policy) ^ first) == 0).then_some(first)
    }

    #[inline(always)]
    pub fn of_width<const WIDTH: usize>(&self, policy: &super::Policy) -> Shape<'_> {
        Shape(&self.0[policy.words.0..][..WIDTH])
    }

    /// Drops the shape of the policy that was read last.
    pub fn forget(&mut self, policy: &super::Policy) {
        self.0.truncate(policy.words.0);
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}

impl Shape<'_> {
    /// A hash. Whole numbers differ only in their highest bits, so each product is folded onto itself.
    #[inline(always)]
    pub fn fingerprint(self) -> u64 {
        self.0.iter().fold(0x243f_6a88_85a3_08d3, |hash, word| {
            let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
            product as u64 ^ (product >> 64) as u64
        })
    }

    /// Which of the file's products.
    #[inline]
    pub fn form(self) -> usize {
        (self.0[0] >> 2) as usize
    }

    pub fn status(self) -> Status {
        [Status::Active, Status::PaidUp, Status::Deceased][(self.0[0] & 3) as usize]
    }

    pub fn is_scaled(self) -> bool {
        self.given().any(|given| given == Given::Scaled)
    }

    #[inline]
    pub fn given(self) -> impl Iterator<Item = Given> {
        let mut words = self.0[1..].iter().copied();
        std::iter::from_fn(move || {
            Some(match words.next()? {
                MISSING => Given::Missing,
                SCALED => Given::Scaled,
                word if word & !LENGTH == TEXT => {
                    let length = (word & LENGTH) as usize;
                    let bytes: Vec<u8> = words.by_ref().take(length.div_ceil(8)).flat_map(u64::to_le_bytes).collect();
                    Given::Text(String::from_utf8_lossy(&bytes[..length]).into())
                }
                word => Given::Number(f64::from_bits(word)),
            })
        })
    }
}

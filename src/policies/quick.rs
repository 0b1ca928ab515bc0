//! The rows of a clean file, read column by column and without the care that all others need.

use super::shape::{MISSING, SCALED, head};
use super::{Content, Form, Policy, PolicyFile, STATUSES, Shapes, Status};
use crate::input::tabular::{Cell, PlainRows, is_label};

/// Rows that are read, and then valued, together.
pub const BATCH: usize = 64;
/// The word of a cell that is neither a plain number nor empty.
const OTHER: u64 = MISSING + 1;

/// The numbers in a batch of rows.
pub struct Numbers {
    /// By column: for each row the bits of its number, `MISSING` or `OTHER`.
    columns: Vec<[u64; BATCH]>,
    numeric: Vec<usize>,
    /// By column, a bit for each row with `MISSING`, and one for each with `OTHER`.
    gaps: Vec<[u64; 2]>,
    recipes: Vec<Recipe>,
    /// A bit for each row that only [`PolicyFile::read`] can judge.
    doubtful: u64,
    forms: [usize; BATCH],
    statuses: [Status; BATCH],
}

/// How a row of one product that has only plain numbers becomes a policy.
struct Recipe {
    /// The columns of its shape's words, and that of its scale. Two past the file's hold `SCALED` and 1.
    words: Vec<usize>,
    scale: usize,
    /// A bit for each row of the batch that it does not fit.
    misfits: u64,
}

/// The places of the bits that are set.
fn rows_in(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let row = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        row
    })
}

/// Letters, digits and a few harmless signs, which need no quotes in any file.
fn is_word(word: &[u8]) -> bool {
    word.first().is_some_and(u8::is_ascii_alphanumeric)
        && word.iter().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_' | b'/' | b'.'))
}

impl PolicyFile<'_> {
    /// `None` if no row of the file can be read the quick way.
    pub fn plain_numbers(&self) -> Option<Numbers> {
        let mut numeric: Vec<usize> =
            self.forms.iter().flat_map(|form| &form.inputs).map(|input| input.column).chain([self.duration?]).collect();
        numeric.sort_unstable();
        numeric.dedup();
        let width = self.records.headings().len();
        let mut columns = vec![[OTHER; BATCH]; width];
        columns.extend([[SCALED; BATCH], [1_f64.to_bits(); BATCH]]);
        let recipe = |form: &Form| Recipe {
            words: form.inputs.iter().map(|input| if form.scales(input) { width } else { input.column }).collect(),
            scale: form.inputs.iter().find(|input| form.scales(input)).map_or(width + 1, |input| input.column),
            misfits: 0,
        };
        let (gaps, recipes) = (vec![[0; 2]; width], self.forms.iter().map(recipe).collect());
        Some(Numbers {
            columns,
            numeric,
            gaps,
            recipes,
            doubtful: 0,
            forms: [0; BATCH],
            statuses: [Status::Active; BATCH],
        })
    }

    #[inline(never)]
    pub fn read_columns(&self, rows: &PlainRows, numbers: &mut Numbers) {
        for &column in &numbers.numeric {
            let (words, mut gaps) = (&mut numbers.columns[column], [0; 2]);
            for row in rows_in(rows.whole_numbers(column, words)) {
                words[row] = match rows.cell(row, column).bytes() {
                    [] => MISSING,
                    [b'A'..=b'z', ..] => OTHER,
                    bytes => self.records.plain_number(bytes).map_or(OTHER, f64::to_bits),
                };
                gaps = [
                    gaps[0] | u64::from(words[row] == MISSING) << row,
                    gaps[1] | u64::from(words[row] == OTHER) << row,
                ];
            }
            numbers.gaps[column] = gaps;
        }
        for (form, recipe) in self.forms.iter().zip(&mut numbers.recipes) {
            recipe.misfits = form.inputs.iter().fold(0, |misfits, input| {
                let [missing, other] = numbers.gaps[input.column];
                let is_needed = input.is_required || form.scales(input) || input.content == Content::Sums;
                misfits
                    | if !input.takes_numbers() {
                        u64::MAX
                    } else if is_needed {
                        missing | other
                    } else {
                        other
                    }
            });
        }
        numbers.doubtful = self.duration.map_or(u64::MAX, |column| numbers.gaps[column][0] | numbers.gaps[column][1]);
        for column in self.id.into_iter().chain(self.records.index()) {
            for row in rows_in(rows.whole_numbers(column, &mut [0; BATCH])) {
                let word = rows.cell(row, column).bytes();
                numbers.doubtful |= u64::from(!is_word(word) || is_label(Cell::Text(word))) << row;
            }
        }
        if let Some(column) = self.product {
            let usable = self.forms.iter().enumerate().filter(|(_, form)| form.usable.is_ok());
            let names: Vec<_> = usable.map(|(at, form)| (form.item.name.text.as_str(), at)).collect();
            numbers.doubtful |= rows.named(column, &names, &mut numbers.forms);
        }
        if let Some(column) = self.status {
            numbers.doubtful |= rows.named(column, &STATUSES, &mut numbers.statuses);
        }
    }

    /// Adds the policies of all `count` rows, if one recipe fits them all.
    #[inline(never)]
    pub fn read_batch(
        &self,
        numbers: &Numbers,
        count: usize,
        shapes: &mut Shapes,
        policies: &mut Vec<Policy>,
    ) -> Option<()> {
        let (forms, recipe) = (&numbers.forms[..count], &numbers.recipes[numbers.forms[0]]);
        let fits = |(form, own): (usize, &Recipe)| {
            own.misfits == 0 && own.scale == recipe.scale && own.words == recipe.words || !forms.contains(&form)
        };
        let durations = &numbers.columns[self.duration?];
        if numbers.doubtful != 0 || !numbers.recipes.iter().enumerate().all(fits) {
            return None;
        }
        let (start, width) = (shapes.0.len(), 1 + recipe.words.len());
        shapes.0.resize(start + count * width, 0);
        let words = &mut shapes.0[start..];
        for (shape, (form, status)) in words.chunks_exact_mut(width).zip(forms.iter().zip(&numbers.statuses)) {
            shape[0] = head(*form, *status);
        }
        for (place, column) in (1..width).zip(&recipe.words) {
            words.chunks_exact_mut(width).zip(&numbers.columns[*column]).for_each(|(shape, word)| shape[place] = *word);
        }
        policies.extend(numbers.columns[recipe.scale][..count].iter().zip(durations).enumerate().map(
            |(row, (scale, duration))| Policy {
                words: (start + row * width, start + (row + 1) * width),
                scale: f64::from_bits(*scale),
                duration: f64::from_bits(*duration),
            },
        ));
        Some(())
    }

    /// What [`Self::read`] gives for one row, if that is sure. Its id is then a plain word.
    #[inline(always)]
    pub fn read_plain(&self, rows: &PlainRows, numbers: &Numbers, row: usize, shapes: &mut Shapes) -> Option<Policy> {
        let (row, start) = (row % BATCH, shapes.0.len());
        if numbers.doubtful >> row & 1 == 1 {
            return None;
        }
        let (recipe, number) = (&numbers.recipes[numbers.forms[row]], |column: usize| numbers.columns[column][row]);
        shapes.start(numbers.forms[row], numbers.statuses[row]);
        let scale = if recipe.misfits >> row & 1 == 0 {
            shapes.0.extend(recipe.words.iter().map(|column| number(*column)));
            f64::from_bits(number(recipe.scale))
        } else {
            self.read_inputs(rows, numbers, row, shapes)?
        };
        Some(Policy { words: (start, shapes.0.len()), scale, duration: f64::from_bits(number(self.duration?)) })
    }

    /// For a row that has words as well as numbers. Gives its scale.
    #[inline(never)]
    fn read_inputs(&self, rows: &PlainRows, numbers: &Numbers, row: usize, shapes: &mut Shapes) -> Option<f64> {
        let (form, mut scale) = (&self.forms[numbers.forms[row]], 1.0);
        for input in &form.inputs {
            let word = numbers.columns[input.column][row];
            if word < MISSING && input.takes_numbers() {
                if form.scales(input) {
                    scale = f64::from_bits(word);
                }
                shapes.0.push(if form.scales(input) { SCALED } else { word });
                continue;
            }
            match rows.cell(row, input.column).bytes() {
                [] if !input.is_required && input.content != Content::Sums => shapes.push_missing(),
                word if input.takes_word(word) && is_word(word) => shapes.push_text(word),
                _ => return None,
            }
        }
        Some(scale)
    }
}

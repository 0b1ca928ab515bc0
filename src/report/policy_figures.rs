//! Each policy's figures, kept in memory.

/// Each policy's id and figures, in the order of the input.
#[derive(Clone, Debug)]
pub struct PolicyFigures {
    ids: String,
    id_ends: Vec<usize>,
    columns: Vec<(String, Vec<f64>)>,
}

impl PolicyFigures {
    pub(super) fn with_headings(headings: &[String]) -> Self {
        let columns = headings.iter().map(|heading| (heading.clone(), Vec::new())).collect();
        Self { ids: String::new(), id_ends: Vec::new(), columns }
    }

    /// The numbers come row by row.
    pub(super) fn add(&mut self, ids: &[u8], id_ends: &[usize], numbers: &[Option<f64>]) {
        let (start, width) = (self.ids.len(), self.columns.len());
        match str::from_utf8(ids) {
            Ok(text) if text.is_ascii() => {
                self.ids += text;
                self.id_ends.extend(id_ends.iter().map(|end| start + end));
            }
            _ => [0].iter().chain(id_ends).zip(id_ends).for_each(|(from, to)| {
                self.ids += &String::from_utf8_lossy(&ids[*from..*to]);
                self.id_ends.push(self.ids.len());
            }),
        }
        for (at, (_, column)) in self.columns.iter_mut().enumerate() {
            column.extend(numbers.chunks_exact(width).map(|row| row[at].unwrap_or(f64::NAN)));
        }
    }

    /// As they were written. Without a column of ids, they are the numbers of the rows.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        let start = |at: usize| at.checked_sub(1).map_or(0, |before| self.id_ends[before]);
        self.id_ends.iter().enumerate().map(move |(at, end)| &self.ids[start(at)..*end])
    }

    /// Each with its heading. A NaN stands for `none`.
    pub fn into_columns(self) -> Vec<(String, Vec<f64>)> {
        self.columns
    }
}

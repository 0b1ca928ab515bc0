//! Ids and numbers as a Parquet file, one row group at a time.

use std::io::Write;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::policy_files::{RowFormat, number_in};

const GROUP_ROWS: usize = 1 << 16;

type Written<T> = Result<T, Box<dyn std::error::Error>>;

pub struct Writer {
    /// What it has finished is passed on after each row group.
    file: SerializedFileWriter<Vec<u8>>,
    has_numeric_ids: bool,
    ids: Vec<ByteArray>,
    /// Row by row.
    numbers: Vec<Option<f64>>,
}

impl Writer {
    pub fn new(RowFormat { headings, has_numeric_ids, .. }: &RowFormat) -> Written<Self> {
        let id = if *has_numeric_ids {
            format!("double {}", headings[0])
        } else {
            format!("binary {} (STRING)", headings[0])
        };
        let numbers: String = headings[1..].iter().map(|name| format!("optional double {name}; ")).collect();
        let schema = parse_message_type(&format!("message policies {{ required {id}; {numbers}}}"))?;
        let properties =
            WriterProperties::builder().set_compression(Compression::SNAPPY).set_dictionary_enabled(false).build();
        Ok(Self {
            file: SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties))?,
            has_numeric_ids: *has_numeric_ids,
            ids: Vec::new(),
            numbers: Vec::new(),
        })
    }

    pub fn write<'a>(
        &mut self,
        ids: impl Iterator<Item = &'a [u8]>,
        numbers: &[Option<f64>],
        out: &mut impl Write,
    ) -> Written<()> {
        self.ids.extend(ids.map(ByteArray::from));
        self.numbers.extend(numbers);
        if self.ids.len() >= GROUP_ROWS {
            self.write_group()?;
            out.write_all(&std::mem::take(self.file.inner_mut()))?;
        }
        Ok(())
    }

    fn write_group(&mut self) -> Written<()> {
        let (ids, numbers) = (std::mem::take(&mut self.ids), std::mem::take(&mut self.numbers));
        let mut group = self.file.next_row_group()?;
        let mut index = None;
        while let Some(mut column) = group.next_column()? {
            match index {
                None if self.has_numeric_ids => {
                    let keys: Vec<f64> = ids.iter().filter_map(|id| number_in(id.data())).collect();
                    column.typed::<DoubleType>().write_batch(&keys, None, None)?
                }
                None => column.typed::<ByteArrayType>().write_batch(&ids, None, None)?,
                Some(index) => {
                    let cells = || numbers.iter().skip(index).step_by(numbers.len() / ids.len());
                    let levels: Vec<i16> = cells().map(|cell| cell.is_some().into()).collect();
                    column.typed::<DoubleType>().write_batch(
                        &cells().flatten().copied().collect::<Vec<_>>(),
                        Some(&levels),
                        None,
                    )?
                }
            };
            column.close()?;
            index = Some(index.map_or(0, |index| index + 1));
        }
        Ok(group.close().map(drop)?)
    }

    pub fn close(mut self: Box<Self>, out: &mut impl Write) -> Written<()> {
        if !self.ids.is_empty() {
            self.write_group()?;
        }
        Ok(out.write_all(&self.file.into_inner()?)?)
    }
}

//! A data frame, taken in through Arrow's C stream interface. Its usual columns are read where they lie.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_array::types::{Date32Type, Float64Type, Int64Type, TimestampMicrosecondType};
use arrow_array::{Array, ArrayRef, RecordBatchReader, StringArray, make_array};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{ArrowError, DataType, TimeUnit};
use tetens::Entry;

const MICROSECONDS_OF_A_DAY: i64 = 86_400_000_000;
/// pandas adds such a column for an index that has no name.
const UNNAMED_INDEX: &str = "__index_level_";

pub struct ArrowFrame {
    headings: Vec<String>,
    /// Each with the number of rows before it, and its columns.
    batches: Vec<(usize, Vec<ArrayRef>)>,
    rows: usize,
}

impl ArrowFrame {
    pub fn read(stream: RecordBatchStreamReader) -> Result<Self, ArrowError> {
        let schema = stream.schema();
        // The number in which a period or a unit is stored is not what the frame shows.
        for field in schema.fields().iter().filter(|field| field.data_type().is_numeric()) {
            if let Some(kind) = field.extension_type_name() {
                let message =
                    format!("the column `{}` is a {kind}; turn it into numbers, dates or texts", field.name());
                return Err(ArrowError::SchemaError(message));
            }
        }
        let names: Vec<String> = schema.fields().iter().map(|field| field.name().clone()).collect();
        let kept: Vec<usize> = (0..names.len()).filter(|at| !names[*at].starts_with(UNNAMED_INDEX)).collect();
        let mut frame =
            Self { headings: kept.iter().map(|at| names[*at].clone()).collect(), batches: Vec::new(), rows: 0 };
        for batch in stream {
            let batch = batch?;
            let columns = kept.iter().map(|at| readable(batch.column(*at))).collect::<Result<_, _>>()?;
            frame.batches.push((frame.rows, columns));
            frame.rows += batch.num_rows();
        }
        Ok(frame)
    }

    /// Whether the ids under a heading, or else the numbers of the rows, are whole numbers.
    pub fn has_whole_ids(&self, heading: &str) -> bool {
        let column = self.headings.iter().position(|own| own.trim().eq_ignore_ascii_case(heading));
        column.is_none_or(|column| self.batches.iter().all(|(_, columns)| columns[column].data_type().is_integer()))
    }
}

/// The same values as whole numbers, numbers, dates or texts.
fn readable(column: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    let to = |column: &dyn Array, kind| {
        cast_with_options(column, &kind, &CastOptions { safe: false, ..CastOptions::default() })
    };
    match column.data_type() {
        DataType::Int64 | DataType::Float64 | DataType::Date32 => Ok(column.clone()),
        DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View => Ok(column.clone()),
        DataType::Dictionary(_, values) => readable(&to(column, (**values).clone())?),
        // A long id keeps its digits.
        kind if kind.is_integer() => to(column, DataType::Int64).or_else(|_| as_texts(column)),
        DataType::Decimal32(_, 0)
        | DataType::Decimal64(_, 0)
        | DataType::Decimal128(_, 0)
        | DataType::Decimal256(_, 0) => to(column, DataType::Int64).or_else(|_| as_texts(column)),
        // By way of their digits, so that 0.1 stays 0.1.
        kind if kind.is_numeric() => to(&as_texts(column)?, DataType::Float64),
        DataType::Date64 | DataType::Timestamp(_, None) => to(column, DataType::Date32),
        DataType::Timestamp(unit, Some(_)) => {
            let in_utc = column.to_data().into_builder().data_type(DataType::Timestamp(*unit, None)).build()?;
            zoned_days(&to(&make_array(in_utc), DataType::Timestamp(TimeUnit::Microsecond, None))?)
        }
        DataType::Binary | DataType::LargeBinary | DataType::BinaryView => {
            to(column, DataType::LargeUtf8).or_else(|_| as_texts(column))
        }
        _ => as_texts(column),
    }
}

/// As in a Parquet file, a time with a zone is a date only if it is midnight in UTC.
fn zoned_days(moments: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    let times = moments.as_primitive::<TimestampMicrosecondType>();
    let text = |row: usize| {
        let time = times.is_valid(row).then(|| times.value_as_datetime(row)).flatten()?;
        Some(match times.value(row) % MICROSECONDS_OF_A_DAY {
            0 => time.date().to_string(),
            _ => format!("the moment {time} UTC, whose day depends on the time zone"),
        })
    };
    Ok(Arc::new((0..times.len()).map(text).collect::<StringArray>()))
}

fn as_texts(column: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    let (formatter, nulls) = (ArrayFormatter::try_new(column, &FormatOptions::default())?, column.logical_nulls());
    let text = |row: usize| {
        nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)).then(|| formatter.value(row).try_to_string())
    };
    Ok(Arc::new((0..column.len()).map(|row| text(row).transpose()).collect::<Result<StringArray, _>>()?))
}

impl tetens::Frame for ArrowFrame {
    fn headings(&self) -> &[String] {
        &self.headings
    }

    fn rows(&self) -> usize {
        self.rows
    }

    fn entries(&self, column: usize, rows: Range<usize>) -> Vec<Entry<'_>> {
        let first = self.batches.partition_point(|(before, _)| *before <= rows.start).saturating_sub(1);
        let mut entries = Vec::with_capacity(rows.len());
        for (before, columns) in self.batches[first..].iter().take_while(|(before, _)| *before < rows.end) {
            let (array, start) = (&*columns[column], entries.len());
            let own = rows.start.saturating_sub(*before)..array.len().min(rows.end - before);
            add_entries(array, own.clone(), &mut entries);
            if let Some(nulls) = array.nulls().filter(|nulls| nulls.null_count() > 0) {
                let places = entries[start..].iter_mut().zip(own);
                places.filter(|(_, row)| nulls.is_null(*row)).for_each(|(entry, _)| *entry = Entry::Empty);
            }
        }
        entries
    }
}

/// Of a [`readable`] column, whatever its nulls hold.
fn add_entries<'a>(array: &'a dyn Array, rows: Range<usize>, entries: &mut Vec<Entry<'a>>) {
    let text = |row: usize, read: &dyn Fn(usize) -> &'a str| {
        if array.is_null(row) { Entry::Empty } else { Entry::Text(read(row)) }
    };
    match array.data_type() {
        DataType::Int64 => {
            entries.extend(array.as_primitive::<Int64Type>().values()[rows].iter().copied().map(Entry::Whole))
        }
        DataType::Float64 => {
            entries.extend(array.as_primitive::<Float64Type>().values()[rows].iter().copied().map(Entry::Number))
        }
        DataType::Date32 => {
            entries.extend(array.as_primitive::<Date32Type>().values()[rows].iter().copied().map(Entry::Date))
        }
        DataType::Utf8 => entries.extend(rows.map(|row| text(row, &|row| array.as_string::<i32>().value(row)))),
        DataType::LargeUtf8 => entries.extend(rows.map(|row| text(row, &|row| array.as_string::<i64>().value(row)))),
        _ => entries.extend(rows.map(|row| text(row, &|row| array.as_string_view().value(row)))),
    }
}

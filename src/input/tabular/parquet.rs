//! A Parquet file as rows: its column names are line 1, as in a text file.

use std::convert::Infallible;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::sync::Arc;

use chrono::{DateTime, NaiveDate, NaiveTime};
use parquet::basic::{LogicalType, TimeUnit, Type};
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;
use parquet::schema::types::TypePtr;

use super::Cell;
use super::Reading;
use super::block::{Block, Blocks};
use super::foreign::{damaged, guarded};
use crate::world::{SeekRead, Source};

struct Chunks {
    source: Arc<dyn Source>,
    size: u64,
}

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.size
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<Box<dyn SeekRead>>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        let mut reader = self.source.reader()?;
        reader.seek(SeekFrom::Start(start))?;
        Ok(BufReader::new(reader))
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<bytes::Bytes> {
        let mut bytes = Vec::with_capacity(length.min(self.size as usize));
        match self.get_read(start)?.take(length as u64).read_to_end(&mut bytes)? {
            read if read == length => Ok(bytes.into()),
            read => {
                Err(parquet::errors::ParquetError::EOF(format!("Expected to read {length} bytes, read only {read}")))
            }
        }
    }
}

pub fn blocks(source: Arc<dyn Source>) -> Reading<Blocks<'static>> {
    let size = source.reader().and_then(|mut reader| reader.seek(SeekFrom::End(0))).map_err(damaged)?;
    let reader = guarded(|| SerializedFileReader::new(Chunks { source, size }))?;
    let about = reader.metadata().file_metadata();
    let mut header = Block::default();
    for (column, field) in (0..).zip(about.schema().get_fields()) {
        header.push(1, column, Cell::of(field.name().as_bytes()));
    }
    let storage = |field: &TypePtr| match field.get_basic_info().logical_type_ref() {
        Some(LogicalType::Timestamp(time)) => Storage {
            has_zone: time.is_adjusted_to_u_t_c,
            counts_nanoseconds: time.unit == TimeUnit::NANOS,
            is_uuid: false,
        },
        // Spark and Hive write INT96 times in UTC.
        other => Storage {
            has_zone: field.is_primitive() && field.get_physical_type() == Type::INT96,
            counts_nanoseconds: false,
            is_uuid: other == Some(&LogicalType::Uuid),
        },
    };
    let storages: Vec<Storage> = about.schema().get_fields().iter().map(storage).collect();
    let (count, mut line) = (about.num_rows().max(1) as f64, 1);
    let mut rows = Some(RowIter::from_file_into(Box::new(reader)));
    let blocks = std::iter::from_fn(move || {
        let mut records = rows.take()?;
        let fill = || {
            let mut block = Block::default();
            while let Some(record) = guarded(|| records.next().transpose())? {
                line += 1;
                for (column, (_, field)) in (0..).zip(record.get_column_iter()) {
                    push(&mut block, line, column, field, storages[column as usize])?;
                }
                if block.is_full() {
                    rows = Some(records);
                    break;
                }
            }
            Ok(Block { progress: (line - 1) as f64 / count, ..block })
        };
        Some(fill())
    });
    Ok(Box::new([Ok(header)].into_iter().chain(blocks)))
}

/// How a column is stored.
#[derive(Clone, Copy)]
struct Storage {
    /// Its times are in UTC, and do not tell the day where they were taken.
    has_zone: bool,
    counts_nanoseconds: bool,
    is_uuid: bool,
}

fn push(block: &mut Block, line: u64, column: u32, field: &Field, storage: Storage) -> Reading<()> {
    let text = || guarded(|| Ok::<_, Infallible>(field.to_string()));
    let mut digits = itoa::Buffer::new();
    let time = match field {
        Field::Long(time) if storage.counts_nanoseconds => Some(DateTime::from_timestamp_nanos(*time)),
        Field::TimestampMillis(time) => DateTime::from_timestamp_millis(*time),
        Field::TimestampMicros(time) => DateTime::from_timestamp_micros(*time),
        _ => None,
    };
    if let Some(time) = time {
        let is_doubtful = storage.has_zone && time.time() != NaiveTime::MIN;
        let doubt = is_doubtful.then(|| format!("the moment {time}, whose day depends on the time zone"));
        block.push(
            line,
            column,
            doubt.as_ref().map_or(Cell::Date(time.date_naive()), |doubt| Cell::of(doubt.as_bytes())),
        );
        return Ok(());
    }
    let spelt = match field {
        Field::Bytes(bytes) if storage.is_uuid => {
            let pair = |(at, byte)| format!("{}{byte:02x}", if matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" });
            Some(bytes.data().iter().enumerate().map(pair).collect())
        }
        Field::Decimal(_) => long_whole_number(&text()?),
        _ => None,
    };
    let cell = match field {
        _ if spelt.is_some() => spelt.as_ref().map(|text: &String| Cell::Text(text.as_bytes())),
        Field::Null => return Ok(()),
        Field::Str(text) => Some(Cell::of(text.as_bytes())),
        Field::Bytes(bytes) => Some(Cell::of(bytes.data())),
        // As text, since a long id has more digits than a double.
        Field::Long(number) => Some(Cell::Text(digits.format(*number).as_bytes())),
        Field::Int(number) => Some(Cell::Number((*number).into())),
        Field::Double(number) => Some(Cell::Number(*number)),
        // By way of their digits, so that 0.1 stays 0.1.
        Field::Float(number) => number.to_string().parse().ok().map(Cell::Number),
        Field::Decimal(_) | Field::Float16(_) => text()?.parse().ok().map(Cell::Number),
        Field::Date(days) => NaiveDate::from_epoch_days(*days).map(Cell::Date),
        _ => None,
    };
    match cell {
        Some(cell) => block.push(line, column, cell),
        None => block.push(line, column, Cell::of(text()?.as_bytes())),
    }
    Ok(())
}

/// The digits of a whole number that has more of them than a double, as a long id has.
fn long_whole_number(decimal: &str) -> Option<String> {
    let (whole, fraction) = decimal.split_once('.').unwrap_or((decimal, ""));
    (whole.len() > 15 && fraction.bytes().all(|digit| digit == b'0')).then(|| whole.into())
}

//! One sheet of an xlsx, xls or ods workbook.

use std::convert::Infallible;
use std::io::{BufReader, Read, Seek};

use calamine::{Data, DataRef, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, Xlsx};
use chrono::NaiveDate;
use quick_xml::events::{BytesStart, Event};

use super::Cell;
use super::block::{Block, Recognise, best_row};
use super::cell::NO_RESULT;
use super::foreign::{damaged, guarded};
use super::workbook_parts::{self, HiddenRows, attribute};
use super::{Choices, Problem, Reading};
use crate::diagnostic::{did_you_mean, one_of};
use crate::world::{SeekRead, Source};

const MOST_UNPACKED: u64 = 600 << 20;
/// For ods, the empty cells between the filled ones count too.
const MOST_CELLS: u64 = 16_000_000;
/// What the cells of a sheet may hold once the texts that they share are written out.
const MOST_TEXT: usize = 256 << 20;

type Workbook = Sheets<BufReader<Box<dyn SeekRead>>>;

/// What there is to know of a sheet besides its cells.
#[derive(Default)]
pub struct SheetFacts {
    /// Its name, if it is one of several and the user has named none.
    pub chosen: Option<String>,
    pub hidden_rows: HiddenRows,
    /// Those with a number that is shown as a percentage. Only xlsx tells, and only if it is asked.
    pub percent_columns: Option<Vec<usize>>,
}

pub fn read(
    source: &dyn Source,
    is_zip: bool,
    choices: &Choices,
    recognise: Recognise,
) -> Reading<(Vec<Block>, SheetFacts)> {
    let file = || source.reader().map(BufReader::new).map_err(damaged);
    let (mut book, hidden_in_ods) = open(file()?, is_zip)?;
    let sheets = || book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names: Vec<String> = sheets().map(|sheet| sheet.name.clone()).collect();
    let visible: Vec<String> =
        sheets().filter(|sheet| sheet.visible == SheetVisible::Visible).map(|sheet| sheet.name.clone()).collect();
    let name = match (&choices.sheet, &visible[..]) {
        (Some(wanted), _) => named(wanted, &names)?,
        (None, []) if !names.is_empty() => return Err(choice("all its sheets are hidden", names.iter(), choices)),
        (None, [only]) => only,
        (None, _) => fitting(&mut book, &visible, choices, recognise)?,
    };
    let chosen = (choices.sheet.is_none() && names.len() > 1).then(|| name.clone());
    let hidden_rows = hidden_in_ods.into_iter().find(|(sheet, _)| sheet == name).and_then(|(_, hidden)| hidden);
    let (mut facts, mut zeros) = (SheetFacts { chosen, hidden_rows, percent_columns: None }, StoredZero::IsResult);
    if let Sheets::Xlsx(book) = &mut book {
        let mut archive = file().and_then(|file| guarded(|| zip::ZipArchive::new(file)))?;
        facts.hidden_rows = workbook_parts::hidden_rows(&mut archive, name);
        facts.percent_columns = choices.heeds_formats.then(|| percent_columns(book, name)).transpose()?;
        zeros = if workbook_parts::asks_to_be_calculated(&mut archive) { StoredZero::IsPlaceholder } else { zeros };
    }
    Ok((cells(&mut book, name, usize::MAX, zeros)?, facts))
}

fn percent_columns(book: &mut Xlsx<BufReader<Box<dyn SeekRead>>>, name: &str) -> Reading<Vec<usize>> {
    let (mut reader, mut columns) = (guarded(|| book.worksheet_cells_reader(name))?, Vec::new());
    // A sign in quotes or after a backslash is only printed.
    let scales = |code: &str| code.replace("\\%", "").split('"').step_by(2).any(|part| part.contains('%'));
    while let Some((cell, style)) = guarded(|| reader.next_cell_with_style_id())? {
        let format = reader.styles().get(style).and_then(|style| style.number_format.as_ref());
        let is_percent =
            format.is_some_and(|format| matches!(format.format_id, Some(9 | 10)) || scales(&format.format_code));
        let column = cell.get_position().1 as usize;
        if is_percent && matches!(cell.get_value(), DataRef::Float(_) | DataRef::Int(_)) && !columns.contains(&column) {
            columns.push(column);
        }
    }
    Ok(columns)
}

/// With the hidden rows of each sheet, if it is an ods file.
fn open(mut file: BufReader<Box<dyn SeekRead>>, is_zip: bool) -> Reading<(Workbook, Vec<(String, HiddenRows)>)> {
    if !is_zip {
        return guarded(|| Xls::new(file)).map(|book| (Sheets::Xls(book), Vec::new()));
    }
    let mut archive = guarded(|| zip::ZipArchive::new(&mut file))?;
    let sizes = (0..archive.len()).map(|index| guarded(|| archive.by_index_raw(index).map(|entry| entry.size())));
    let sizes = sizes.collect::<Reading<Vec<u64>>>()?;
    if sizes.iter().fold(0_u64, |sum, size| sum.saturating_add(*size)) > MOST_UNPACKED {
        return Err(too_large(&format!("unpack to at most {} MB", MOST_UNPACKED >> 20)));
    }
    for (index, size) in sizes.into_iter().enumerate() {
        let mut entry = guarded(|| archive.by_index(index))?.take(size + 1);
        if guarded(|| std::io::copy(&mut entry, &mut std::io::sink()))? > size {
            return Err(damaged("a part of it unpacks to more than it says"));
        }
    }
    let is_ods =
        archive.by_name("content.xml").map(|content| check_extent(BufReader::new(content))).ok().transpose()?;
    file.rewind().map_err(damaged)?;
    match is_ods {
        Some(hidden) => guarded(|| Ods::new(file)).map(|book| (Sheets::Ods(book), hidden)),
        None => guarded(|| Xlsx::new(file)).map(|book| (Sheets::Xlsx(book), Vec::new())),
    }
}

fn too_large(limit: &str) -> Box<Problem> {
    Problem::of_file(format!("a workbook may {limit}"), "save the sheet as CSV, which has no such limit")
}

/// An ods file can say in a few bytes that a cell is repeated a billion times. The same pass finds each sheet's hidden rows.
fn check_extent(content: impl std::io::BufRead) -> Reading<Vec<(String, HiddenRows)>> {
    let mut sheets: Vec<(String, HiddenRows)> = Vec::new();
    let repeats = |tag: &BytesStart, name: &str| {
        let given = tag.try_get_attribute(name).ok().flatten();
        given.and_then(|given| given.value.parse::<u32>().ok()).map_or(1, u64::from)
    };
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(content), Vec::new());
    let (mut earlier, mut rows, mut columns, mut height, mut width) = (0_u64, 0, 0, 0_u64, 0);
    let (mut copies, mut row_copies, mut text) = (1, 1, 0_u64);
    loop {
        buffer.clear();
        match guarded(|| reader.read_event_into(&mut buffer))? {
            Event::Eof => return Ok(sheets),
            Event::Text(words) => text = text.saturating_add((words.len() as u64).saturating_mul(copies)),
            Event::Start(tag) | Event::Empty(tag) => match tag.local_name().as_ref() {
                "table" => {
                    (earlier, rows, height, width) = (earlier + height * width, 0, 0, 0);
                    sheets.push((attribute(&tag, "name").unwrap_or_default(), None));
                }
                "table-row" => {
                    row_copies = repeats(&tag, "table:number-rows-repeated");
                    let is_hidden = attribute(&tag, "visibility").is_some_and(|shown| shown != "visible");
                    if let Some((_, hidden)) = sheets.last_mut().filter(|_| is_hidden) {
                        hidden.get_or_insert((rows + 1, 0)).1 += row_copies;
                    }
                    (rows, columns) = (rows + row_copies, 0);
                }
                "s" => text = text.saturating_add(repeats(&tag, "text:c").saturating_mul(copies)),
                "table-cell" | "covered-table-cell" => {
                    let across = repeats(&tag, "table:number-columns-repeated");
                    (columns, copies) = (columns + across, across.saturating_mul(row_copies));
                    if ["office:", "table:formula"].iter().any(|sign| tag.attributes_raw().contains(sign)) {
                        (height, width) = (rows, columns.max(width));
                        text = text.saturating_add((tag.len() as u64).saturating_mul(copies - 1.min(copies)));
                    }
                }
                _ => {}
            },
            _ => {}
        }
        if earlier.saturating_add(height.saturating_mul(width)) > MOST_CELLS || text > MOST_TEXT as u64 {
            return Err(too_large(&format!("span at most {MOST_CELLS} cells, with {} MB of text", MOST_TEXT >> 20)));
        }
    }
}

fn named<'a>(wanted: &str, names: &'a [String]) -> Reading<&'a String> {
    let by_name = names.iter().find(|name| name.trim().to_lowercase() == wanted.trim().to_lowercase());
    let by_number = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    by_name.or_else(by_number).ok_or_else(|| {
        Problem::of_file(format!("it has no sheet `{wanted}`"), did_you_mean(wanted, names.iter().map(String::as_str)))
    })
}

/// The one sheet that has the headings.
fn fitting<'a>(
    book: &mut Workbook,
    names: &'a [String],
    choices: &Choices,
    recognise: Recognise,
) -> Reading<&'a String> {
    let mut scores = Vec::new();
    for name in names {
        let head = cells(book, name, 1, StoredZero::IsResult)?;
        scores.extend(head.first().filter(|head| head.count_rows() > 0).map(|head| (name, best_row(head, recognise))));
    }
    let best = scores.iter().map(|(_, score)| *score).max().unwrap_or(0);
    let fitting: Vec<&String> =
        scores.iter().filter(|(_, score)| *score >= best.min(2)).map(|(name, _)| *name).collect();
    match fitting[..] {
        [only] => Ok(only),
        [] => Err(Problem::of_file("all its sheets are empty", "")),
        _ => Err(choice("several of its sheets could be meant", fitting.into_iter(), choices)),
    }
}

fn choice<'a>(message: &str, sheets: impl Iterator<Item = &'a String>, choices: &Choices) -> Box<Problem> {
    let options: Vec<String> = sheets.take(20).map(|name| choices.wording("sheet", name)).collect();
    Problem::of_file(message, format!("add {}", one_of(&options)))
}

/// What a formula's stored 0 means.
#[derive(Clone, Copy, PartialEq, Eq)]
enum StoredZero {
    IsResult,
    /// Unless some formula of the sheet has another result.
    IsPlaceholder,
}

/// The cells of a sheet, as far as `most` blocks hold them.
fn cells(book: &mut Workbook, name: &str, most: usize, zeros: StoredZero) -> Reading<Vec<Block>> {
    let (mut blocks, mut last_row, mut count, mut text) = (vec![Block::default()], 0, 0, 0);
    let mut add = |(row, column): (u32, u32), data: &Data| {
        if row != last_row && blocks.last().is_some_and(Block::is_full) {
            if blocks.len() == most {
                return Ok(false);
            }
            blocks.push(Block::default());
        }
        (last_row, count) = (row, count + u64::from(*data != Data::Empty));
        text += if let Data::String(words) = data { words.len() } else { 0 };
        if count > MOST_CELLS || text > MOST_TEXT || column > 16_384 {
            return Err(too_large(&format!(
                "have at most {MOST_CELLS} cells in a sheet, with {} MB of text",
                MOST_TEXT >> 20
            )));
        }
        blocks.last_mut().into_iter().try_for_each(|block| push(block, u64::from(row) + 1, column, data))?;
        Ok(true)
    };
    let (mut has_placeholders, mut has_results) = (false, false);
    if let Sheets::Xlsx(book) = book {
        let mut reader = guarded(|| book.worksheet_cells_reader(name))?;
        while let Some(cell) = guarded(|| reader.next_cell_with_formula())? {
            // A formula that was never calculated must not pass for an empty cell.
            let data = match (Data::from(cell.value), cell.formula) {
                (Data::Empty, Some(formula)) => Data::String(format!("={formula} {NO_RESULT}")),
                (Data::Float(0.0) | Data::Int(0), Some(formula)) if zeros == StoredZero::IsPlaceholder => {
                    has_placeholders = true;
                    Data::String(format!("={formula} {NO_RESULT}"))
                }
                (data, formula) => {
                    has_results |= formula.is_some();
                    data
                }
            };
            if !add(cell.pos, &data)? {
                break;
            }
        }
    } else {
        let range = guarded(|| book.worksheet_range(name))?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, data) in range.used_cells() {
            if !add((top.saturating_add(row as u32), left.saturating_add(column as u32)), data)? {
                break;
            }
        }
    }
    if has_placeholders && has_results {
        return cells(book, name, most, StoredZero::IsResult);
    }
    let count = blocks.len() as f64;
    Ok((1..).zip(blocks).map(|(number, block)| Block { progress: f64::from(number) / count, ..block }).collect())
}

fn push(block: &mut Block, line: u64, column: u32, data: &Data) -> Reading<()> {
    let cell = match data {
        Data::Empty => return Ok(()),
        Data::String(text) => Some(Cell::of(text.as_bytes())),
        Data::Float(number) => Some(Cell::Number(*number)),
        Data::Int(number) => Some(Cell::Number(*number as f64)),
        Data::DateTime(time) if time.is_datetime() => {
            let (year, month, day, ..) = guarded(|| Ok::<_, Infallible>(time.to_ymd_hms_milli()))?;
            NaiveDate::from_ymd_opt(year.into(), month.into(), day.into()).map(Cell::Date)
        }
        Data::DateTimeIso(text) => text.get(..10).and_then(|date| date.parse().ok()).map(Cell::Date),
        _ => None,
    };
    match (cell, data) {
        (Some(cell), _) => block.push(line, column, cell),
        (None, Data::DateTime(time)) => block.push(line, column, Cell::of(format!("the time {time}").as_bytes())),
        (None, _) => block.push(line, column, Cell::of(data.to_string().as_bytes())),
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "our own fault")]
    fn a_panic_of_our_own_is_not_taken_for_a_damaged_file() {
        let mut book = rust_xlsxwriter::Workbook::new();
        (0..2).for_each(|_| drop(book.add_worksheet().write(0, 0, "age")));
        let file = std::sync::Arc::<[u8]>::from(book.save_to_buffer().unwrap());
        let _ = read(&file, true, &Choices::default(), &|_| panic!("our own fault"));
    }
}

//! A workbook with live formulas, as an xlsx file.

use rust_xlsxwriter::{
    DocProperties, Format as Style, FormatAlign, FormatBorder, Formula, Workbook, Worksheet, XlsxError,
};
use rustc_hash::FxHashMap;
use unicode_width::UnicodeWidthStr;

use super::sheet::{CellStyle, PlacedCell, WorkbookSheet};
use crate::decimal::{Unit, in_full};
use crate::export::Provenance;
use crate::report::cells;
use crate::results::{Cell, Format};

const LEGEND: [(CellStyle, &str); 3] = [
    (
        CellStyle::Input,
        "An input. Change it, and all formulas follow. The rates of exit are inputs too, on the sheets of columns.",
    ),
    (CellStyle::Plain, "A formula, or a constant of the spec."),
    (
        CellStyle::Value,
        "A value, or a formula that uses one. It is right for the inputs as exported, and does not follow them.",
    ),
];
const WIDEST: usize = 110;
/// What a cell of Excel can hold.
const LONGEST_TEXT: usize = 32_000;

pub fn write(pages: &[WorkbookSheet], provenance: &Provenance) -> Result<Vec<u8>, XlsxError> {
    let mut book = Workbook::new();
    book.set_properties(
        &DocProperties::new()
            .set_title(&provenance.title)
            .set_comment(format!("Made by Tetens {}", provenance.version)),
    );
    let mut inputs = WorkbookSheet::new(
        "Inputs",
        &format!("Made by Tetens {} from {}", provenance.version, provenance.title),
        &["input", "SHA-256"],
    );
    let remarks = provenance
        .settings
        .iter()
        .map(|setting| ("--set".into(), setting.clone()))
        .chain(provenance.warnings.iter().map(|warning| ("warning".into(), warning.clone())));
    for (name, words) in provenance.inputs.iter().cloned().chain(remarks) {
        let row = inputs.new_row();
        inputs.text(row, 0, &name, CellStyle::Plain);
        inputs.text(row, 1, &words, CellStyle::Plain);
    }
    for (index, page) in pages.iter().chain([&inputs]).enumerate() {
        let sheet = book.add_worksheet().set_name(&page.name)?.set_freeze_panes(page.frozen, 0)?;
        sheet.set_landscape().set_print_fit_to_pages(1, 0).set_repeat_rows(0, page.frozen - 1)?;
        let more = if index == 0 { notes(page.end, provenance) } else { Vec::new() };
        write_cells(sheet, page.cells.iter().chain(&more))?;
    }
    if let Some(first) = pages[0].cells.iter().find(|cell| cell.cell_style == CellStyle::Input) {
        book.define_name("interest", &format!("={}!$B${}", pages[0].name, first.row + 1))?;
    }
    book.save_to_buffer()
}

/// The tables' sources and the meaning of the colours, from a row on.
fn notes(first: u32, provenance: &Provenance) -> Vec<PlacedCell> {
    let mut page = WorkbookSheet { name: String::new(), frozen: 0, cells: Vec::new(), end: first };
    for (name, source) in &provenance.tables {
        let row = page.new_row();
        page.text(row, 0, &format!("table {name}"), CellStyle::Plain);
        page.text(row, 2, source, CellStyle::Plain);
    }
    page.end += 1;
    for (cell_style, words) in LEGEND {
        let row = page.new_row();
        page.text(row, 1, "colour", cell_style);
        page.text(row, 2, words, CellStyle::Plain);
    }
    page.cells
}

fn write_cells<'a>(
    sheet: &mut Worksheet,
    placed: impl Iterator<Item = &'a PlacedCell> + Clone,
) -> Result<(), XlsxError> {
    let (mut styles, mut widths, mut has_numbers) =
        (FxHashMap::default(), FxHashMap::<u16, usize>::default(), FxHashMap::default());
    placed
        .clone()
        .for_each(|cell| *has_numbers.entry(cell.column).or_insert(false) |= matches!(cell.value, Cell::Number(_)));
    for &PlacedCell { row, column, ref value, ref formula, cell_style, format } in placed {
        let is_right = has_numbers[&column] && cell_style != CellStyle::Title;
        let style = styles
            .entry((cell_style, pattern(format), is_right))
            .or_insert_with_key(|(cell_style, pattern, is_right)| style(*cell_style, pattern, *is_right));
        let text = cells::shown(value, format);
        match (value, formula) {
            (Cell::Number(number), Some(formula)) if number.is_finite() => sheet.write_formula_with_format(
                row,
                column,
                Formula::new(formula).set_result(in_full(*number)),
                style,
            )?,
            (Cell::Truth(_), Some(formula)) => sheet.write_formula_with_format(
                row,
                column,
                Formula::new(formula).set_result(text.to_uppercase()),
                style,
            )?,
            (Cell::Number(number), None) if number.is_finite() => {
                sheet.write_number_with_format(row, column, *number, style)?
            }
            (Cell::Truth(truth), None) => sheet.write_boolean_with_format(row, column, *truth, style)?,
            _ => sheet.write_string_with_format(
                row,
                column,
                text.chars().take(LONGEST_TEXT).collect::<String>(),
                style,
            )?,
        };
        let width = widths.entry(column).or_insert(9);
        // A number needs room for its thousands marks, and for another interest rate.
        let own = text.width() + if let Cell::Number(_) = value { text.len() / 4 + 1 } else { 0 };
        *width = if cell_style == CellStyle::Title { *width } else { own.min(WIDEST).max(*width) };
    }
    widths.into_iter().try_for_each(|(column, width)| sheet.set_column_width(column, width as f64 + 3.0).map(drop))
}

/// A spreadsheet has no format for per mille, so those get three more digits instead.
fn pattern(format: Format) -> String {
    let decimals = |digits: u8| if digits == 0 { String::new() } else { format!(".{}", "0".repeat(digits.into())) };
    match (format.unit, format.digits) {
        (Unit::Percent, Some(digits)) => format!("0{}%", decimals(digits)),
        (Unit::Percent, None) => "0.00##%".into(),
        (Unit::Permille, Some(digits)) => format!("0{}", decimals(digits + 3)),
        (Unit::Plain | Unit::Amount, Some(digits)) => format!("#,##0{}", decimals(digits)),
        (_, None) => "General".into(),
    }
}

fn style(cell_style: CellStyle, pattern: &str, is_right: bool) -> Style {
    let style =
        Style::new().set_num_format(pattern).set_align(if is_right { FormatAlign::Right } else { FormatAlign::Left });
    let style = if is_right || cell_style == CellStyle::Title { style } else { style.set_indent(1) };
    match cell_style {
        CellStyle::Title => style.set_bold().set_font_size(12),
        CellStyle::Heading => style.set_bold().set_background_color(0xE8ECF0).set_border_bottom(FormatBorder::Thin),
        CellStyle::Plain => style,
        CellStyle::Input => style.set_font_color(0x0000FF).set_background_color(0xEAF3FF),
        CellStyle::Value => style.set_italic().set_background_color(0xFFF2CC),
    }
}

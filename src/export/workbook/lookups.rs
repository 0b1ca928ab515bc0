//! Each look-up as a sheet of inputs, and its calls as formulas on that.

use super::exporter::{Exporter, Link, LinkedFrame};
use super::sheet::{CellFormula, CellStyle, WorkbookSheet, address};
use crate::compile::program::{Argument, Item, ItemId, Lookup};
use crate::evaluate::Call;
use crate::input::lookup::{Between, KeyRule};
use crate::results::{Cell, Format};

/// A longer look-up gets no sheet, and its results are values.
const MOST_ROWS: usize = 50_000;
/// Above the first row of data are the title and the headings.
const FIRST_ROW: u32 = 2;

impl<'p> Exporter<'p, '_> {
    /// The place of its sheet among the outputs. That is made when it is first asked for.
    pub(super) fn lookup_page(&mut self, id: ItemId, lookup: &Lookup) -> Option<usize> {
        let data = &lookup.data;
        if data.lines.len() <= MOST_ROWS && !self.lookup_pages.contains_key(&id) {
            let headings: Vec<&str> =
                data.keys.iter().map(|key| &key.name).chain(&data.members).map(String::as_str).collect();
            let name = &self.evaluator.program.item(id).name.text;
            let page = self.new_page(name, &format!("Look-up {name}, from {}", lookup.source), &headings);
            for row in 0..data.lines.len() {
                let at = self.outputs[page].new_row();
                for (column, cell) in (0..).zip(data.row(row)).filter(|(_, cell)| **cell != Cell::None) {
                    let is_input = usize::from(column) >= data.keys.len() && cell.finite_number().is_some();
                    let style = if is_input { CellStyle::Input } else { CellStyle::Plain };
                    self.outputs[page].constant((at, column), cell.clone(), style, Format::default());
                }
            }
            self.lookup_pages.insert(id, page);
        }
        self.lookup_pages.get(&id).copied()
    }

    /// For a row, the list of its members' links.
    pub(super) fn look_up(
        &mut self,
        (id, item, lookup): (ItemId, &'p Item, &'p Lookup),
        arguments: &'p [Argument],
        context: LinkedFrame<'_, 'p>,
    ) -> Option<Link<'p>> {
        let (call, data) = (Call { callee: &item.name.text, arguments, place: item.name.span }, &lookup.data);
        let (found, _) = self.evaluator.find_row(id, lookup, item.signature.as_ref()?, call, context.frame).ok()?;
        let keys: Vec<Link> = arguments.iter().map(|argument| self.link(&argument.value, context)).collect();
        let page = self.lookup_page(id, lookup)?;
        let (sheet, are_fixed) = (&self.outputs[page], keys.iter().all(Link::is_fixed));
        let member = |member: usize| {
            let column = (data.keys.len() + member) as u16;
            let are_numbers = |mut rows: std::ops::Range<usize>, at: usize| {
                rows.all(|row| data.row(row)[at].finite_number().is_some())
            };
            let input = CellFormula::data;
            if let [Link::Formula(key)] = &keys[..]
                && [0, column.into()].into_iter().all(|at| are_numbers(0..data.lines.len(), at))
            {
                let text = search(sheet, &key.text, data.keys[0].rule, column, data.lines.len() as u32);
                return Link::Formula(CellFormula::of(text, [key, &input(String::new())]));
            }
            let term = |&(row, weight): &(usize, f64)| {
                let cell = sheet.reference(FIRST_ROW + row as u32, column);
                let term =
                    if found.rows.len() == 1 { cell } else { format!("{}*{cell}", CellFormula::number(weight).text) };
                are_numbers(row..row + 1, column.into()).then_some(term)
            };
            match found.rows.iter().map(term).collect::<Option<Vec<_>>>() {
                Some(terms) => {
                    Link::Formula(CellFormula { is_stale: !are_fixed, ..input(format!("({})", terms.join("+"))) })
                }
                None if are_fixed => Link::Fixed,
                None => Link::ValueOnly,
            }
        };
        Some(if data.members.len() == 1 {
            member(0)
        } else {
            Link::List((0..data.members.len()).map(member).collect())
        })
    }
}

/// The formula that finds a value by the only key, where that has a formula itself.
fn search(sheet: &WorkbookSheet, key: &str, rule: KeyRule, column: u16, rows: u32) -> String {
    let last = FIRST_ROW + rows - 1;
    let [keys, values] =
        [0, column].map(|column| format!("{}:{}", sheet.reference(FIRST_ROW, column), address(last, column)));
    let [lowest, highest] = [FIRST_ROW, last].map(|row| sheet.reference(row, 0));
    let key = if rule.extended { format!("MAX({lowest},MIN({highest},{key}))") } else { key.into() };
    match rule.between {
        Between::Banded => format!("INDEX({values},MATCH({key},{keys},1))"),
        Between::Interpolated if rows > 1 => {
            let at = format!("MIN(MATCH({key},{keys},1),{})", rows - 1);
            let [from, to, first, second] = [(&keys, ""), (&keys, "+1"), (&values, ""), (&values, "+1")]
                .map(|(cells, next)| format!("INDEX({cells},{at}{next})"));
            format!("IF({key}>{highest},NA(),{first}+({key}-{from})/({to}-{from})*({second}-{first}))")
        }
        _ => format!("INDEX({values},MATCH({key},{keys},0))"),
    }
}

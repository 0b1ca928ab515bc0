//! Finding and reading the table that a spec names.

use std::path::Path;

use super::program::{Definition, ItemId, Table};
use super::{Compiler, portable};
use crate::diagnostic::{Diagnostic, Severity, Sources, Span, nearest};
use crate::input::{BUNDLED_TABLES, TableChoices, TableFile, bundled_table, read_table, read_text};
use crate::syntax::tree;

/// Reads the bundled table called `source`, or else the file at `path`. `place` is where it is named.
pub fn open_table(
    source: &str,
    path: &Path,
    choices: TableChoices,
    place: Option<Span>,
    sources: &mut Sources,
    mistakes: &mut Vec<Diagnostic>,
) -> Option<TableFile> {
    let at_place = |message: String| Diagnostic { place, ..Diagnostic::unplaced(message) };
    let bundled = bundled_table(source);
    let text = match bundled.map_or_else(|| read_text(path), |table| Ok(table.text.into())) {
        Ok(text) => text,
        Err(reason) => {
            let hint = match nearest(source, BUNDLED_TABLES.iter().map(|table| table.name)) {
                Some(name) => format!("did you mean the bundled table \"{name}\"?"),
                None if place.is_some() => {
                    "a path counts from the folder of this file; `tetens table` lists the bundled tables".into()
                }
                None => "`tetens table` lists the bundled tables".into(),
            };
            mistakes.push(at_place(format!("cannot read the table {}: {reason}", portable(path))).hint(hint));
            return None;
        }
    };
    match read_table(&text, choices) {
        Ok(mut file) => {
            let doubt = file.doubt.take().map(|(message, hint)| at_place(message).hint(hint));
            mistakes.extend(doubt.map(|doubt| Diagnostic { severity: Severity::Warning, ..doubt }));
            file.title = file
                .title
                .or(bundled.map(|table| format!("{}: {}; {}", table.name, table.population, table.publisher)));
            Some(file)
        }
        Err(bad) => {
            let file = sources.add(if bundled.is_some() { source.into() } else { portable(path) }, text);
            mistakes.extend(bad.into_iter().map(|each| each.in_file(file)));
            None
        }
    }
}

impl Compiler<'_> {
    pub(super) fn table(&mut self, id: ItemId, table: &tree::Table) -> Definition {
        let source = &table.source.text;
        let path = self.units[self.declared[id.index()].unit].origin.resolve(source);
        match open_table(source, &path, table.choices, Some(table.source.span), self.sources, self.mistakes) {
            Some(file) => Definition::Table(Table { source: source.clone(), rates: file.table }.into()),
            None => Definition::Broken,
        }
    }
}

//! Finding and reading the table that a spec names.

use std::path::Path;

use super::Compiler;
use super::program::{Definition, ItemId, Table};
use crate::diagnostic::{Code, Diagnostic, Severity, Sources, Span, nearest};
use crate::input::{BUNDLED_TABLES, TableChoices, TableFile, bundled_table, portable, read_bundled, read_table};
use crate::syntax::tree;
use crate::world::{PathKind, World};

/// Reads the bundled table called `source`, or else the file at `path`. `place` is where it is named.
pub fn open_table(
    world: &dyn World,
    source: &str,
    path: &Path,
    choices: &TableChoices,
    place: Option<Span>,
    sources: &mut Sources,
    mistakes: &mut Vec<Diagnostic>,
) -> Option<TableFile> {
    let at_place = |message: String| Diagnostic { place, ..Diagnostic::unplaced(Code::Unreadable, message) };
    let file = match bundled_table(source) {
        Some(bundled) => read_bundled(bundled, choices),
        None if world.kind_of(path) != PathKind::Missing || source == "-" && place.is_none() => {
            read_table(world, path, choices, sources)
        }
        None => {
            sources.note_input(path);
            let hint = match nearest(source, BUNDLED_TABLES.iter().map(|table| table.name)) {
                Some(name) => format!("did you mean the bundled table \"{name}\"?"),
                None if place.is_some() => {
                    "a path counts from the folder of this file; `tetens table` lists the bundled tables".into()
                }
                None => "`tetens table` lists the bundled tables".into(),
            };
            Err(at_place(format!("cannot read the table {}: there is no such file", portable(path))).hint(hint))
        }
    };
    let mut file =
        file.map_err(|mistake| mistakes.push(Diagnostic { place: mistake.place.or(place), ..mistake })).ok()?;
    let doubt = file.doubt.take().map(|(message, hint)| at_place(message).hint(hint));
    mistakes.extend(doubt.map(|doubt| Diagnostic { severity: Severity::Warning, code: Code::Doubtful, ..doubt }));
    Some(file)
}

impl Compiler<'_> {
    pub(super) fn table(&mut self, id: ItemId, table: &tree::Table) -> Definition {
        let source = &table.source.text;
        let path = self.units[self.declared[id.index()].unit].origin.resolve(source);
        match open_table(
            self.world,
            source,
            &path,
            &table.choices,
            Some(table.source.span),
            self.sources,
            self.mistakes,
        ) {
            Some(file) => {
                Definition::Table(Table { source: source.clone(), title: file.title, rates: file.table }.into())
            }
            None => Definition::Broken,
        }
    }
}

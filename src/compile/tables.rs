//! Finding and reading the table or the look-up that a spec names.

use std::path::Path;
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::program::{Definition, ItemId, Lookup, Table};
use super::{Compiler, Kind};
use crate::diagnostic::{Code, Diagnostic, Hint, Severity, Sources, Span, nearest};
use crate::input::tabular::Input;
use crate::input::{
    BUNDLED_TABLES, TableChoices, TableFile, bundled_table, lookup, portable, read_bundled, read_table,
};
use crate::results::Cell;
use crate::syntax::tree;
use crate::world::{PathKind, World, lock};

/// A cache that has grown to this starts anew.
const MOST_CACHED: usize = 256;

/// The tables and look-ups that have been read without a remark, by their files and clauses. It holds as long as the files
/// stay as they are.
#[derive(Default)]
pub struct TableCache {
    tables: Mutex<FxHashMap<String, Arc<Table>>>,
    lookups: Mutex<FxHashMap<String, TypedLookup>>,
}

/// With the kind of its values, if it has only one in a row.
type TypedLookup = (Arc<Lookup>, Option<Kind>);

fn keep<T>(cache: &Mutex<FxHashMap<String, T>>, key: String, read: T) {
    let mut cache = lock(cache);
    if cache.len() >= MOST_CACHED {
        cache.clear();
    }
    cache.insert(key, read);
}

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
                Some(name) => {
                    Hint { text: format!("did you mean the bundled table \"{name}\"?"), ..Hint::slip(source, name) }
                }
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
    mistakes.extend(file.remarks.doubts.drain(..).map(|doubt| warning(doubt, place)));
    Some(file)
}

fn warning((message, hint): (String, String), place: Option<Span>) -> Diagnostic {
    Diagnostic { severity: Severity::Warning, place, ..Diagnostic::unplaced(Code::Doubtful, message).hint(hint) }
}

impl Compiler<'_> {
    pub(super) fn table(&mut self, id: ItemId, table: &tree::Table) -> Definition {
        let source = &table.source.text;
        let path = self.units[self.declared[id.index()].unit].origin.resolve(source);
        let Some(condition) = self.condition_of(id, table.condition.as_ref()) else { return Definition::Broken };
        let (choices, before) = (TableChoices { condition, ..table.choices.clone() }, self.mistakes.len());
        let key = format!("{source:?}{path:?}{choices:?}");
        if let Some(known) = lock(&self.tables.tables).get(&key) {
            if bundled_table(source).is_none() {
                self.sources.note_input(&path);
            }
            return Definition::Table(known.clone());
        }
        let file =
            open_table(self.world, source, &path, &choices, Some(table.source.span), self.sources, self.mistakes);
        let Some(TableFile { title, table: rates, durations, .. }) = file else { return Definition::Broken };
        let table = Arc::new(Table { source: source.clone(), title, rates, durations });
        if self.mistakes.len() == before {
            keep(&self.tables.tables, key, table.clone());
        }
        Definition::Table(table)
    }

    /// With the kind of what a call gives.
    pub(super) fn lookup(&mut self, id: ItemId, written: &tree::Lookup) -> (Definition, Kind) {
        let (source, place, mut choices) = (&written.source.text, Some(written.source.span), written.choices.clone());
        let path = self.units[self.declared[id.index()].unit].origin.resolve(source);
        self.sources.note_input(&path);
        let Some(condition) = self.condition_of(id, written.condition.as_ref()) else {
            return (Definition::Broken, Kind::Unknown);
        };
        choices.sheet.condition = condition;
        let key = format!("{source:?}{path:?}{choices:?}");
        if let Some((known, kind)) = lock(&self.tables.lookups).get(&key) {
            return (Definition::Lookup(known.clone()), kind.unwrap_or(Kind::Row(id)));
        }
        let (data, remarks) = match lookup::read(Input::File(self.world, &path), &choices) {
            Ok(read) => read,
            Err(problem) => {
                self.report(Diagnostic { place, ..problem.in_file(&portable(&path)) });
                return (Definition::Broken, Kind::Unknown);
            }
        };
        let has_doubts = !remarks.doubts.is_empty();
        self.mistakes.extend(remarks.doubts.into_iter().map(|doubt| warning(doubt, place)));
        let kinds = (0..data.lines.len()).filter_map(|row| match data.value(row, 0) {
            Cell::Number(_) => Some(Kind::Number),
            Cell::Text(_) => Some(Kind::Text),
            Cell::Truth(_) => Some(Kind::Truth),
            Cell::None | Cell::List(_) => None,
        });
        let kind = (data.members.len() <= 1).then(|| kinds.reduce(Kind::or).unwrap_or(Kind::Unknown));
        let lookup = Arc::new(Lookup { source: source.clone(), data });
        if !has_doubts {
            keep(&self.tables.lookups, key, (lookup.clone(), kind));
        }
        (Definition::Lookup(lookup), kind.unwrap_or(Kind::Row(id)))
    }

    /// Whether a row of this look-up has such a member, or of any if none is given. All look-ups have been read.
    pub(super) fn is_lookup_member(&self, lookup: Option<ItemId>, name: &str) -> bool {
        let items = lookup.map_or(&self.items[..], |id| std::slice::from_ref(&self.items[id.index()]));
        items.iter().any(|item| matches!(&item.definition, Definition::Lookup(own) if own.data.member(name).is_some()))
    }
}

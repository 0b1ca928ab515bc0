//! What an exported file was made from.

use std::path::Path;

use crate::compile::program::{Definition, Program};
use crate::diagnostic::Sources;
use crate::input::{bundled_table, file_hash, hash, portable};
use crate::world::World;

pub struct Provenance {
    pub title: String,
    pub version: &'static str,
    /// The name and the SHA-256 of each file that was read, and of each bundled table.
    pub inputs: Vec<(String, String)>,
    /// For each table, its name in the spec and where it comes from.
    pub tables: Vec<(String, String)>,
    /// As given with `--set`.
    pub settings: Vec<String>,
    pub warnings: Vec<String>,
}

impl Provenance {
    pub fn of(
        world: &dyn World,
        spec: &Path,
        program: &Program,
        sources: &Sources,
        settings: &[(String, String)],
        warnings: Vec<String>,
    ) -> Self {
        let mut inputs: Vec<_> = sources
            .inputs()
            .iter()
            .map(|path| (portable(path), file_hash(world, path).unwrap_or("cannot be read again".into())))
            .collect();
        let mut tables = Vec::new();
        for item in &program.items {
            if let Definition::Lookup(lookup) = &item.definition {
                tables
                    .push((item.name.text.clone(), format!("{}; {} entries", lookup.source, lookup.data.lines.len())));
            }
            let Definition::Table(table) = &item.definition else { continue };
            let bundled = bundled_table(&table.source).and_then(|bundled| hash(bundled.text.as_bytes()).ok());
            inputs.extend(
                bundled
                    .map(|hash| (format!("{} (bundled)", table.source), hash))
                    .filter(|input| !inputs.contains(input)),
            );
            let origin = match &table.title {
                Some(title) if title.starts_with(&table.source) => title.clone(),
                Some(title) => format!("{}: {title}", table.source),
                None => table.source.clone(),
            };
            tables.push((item.name.text.clone(), format!("{origin}; {} to {}", table.rates.first, table.rates.last())));
        }
        let settings = settings.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        let title = spec.file_name().unwrap_or_default().to_string_lossy().into();
        Self { title, version: env!("CARGO_PKG_VERSION"), inputs, tables, settings, warnings }
    }
}

//! What an exported file was made from.

use std::io::Read;
use std::path::Path;

use sha2::{Digest, Sha256};

use crate::compile::program::{Definition, Program};
use crate::diagnostic::Sources;
use crate::input::{bundled_table, portable};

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

fn hash(mut reader: impl Read) -> std::io::Result<String> {
    let (mut hasher, mut buffer) = (Sha256::new(), vec![0; 1 << 16]);
    while let count @ 1.. = reader.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
    }
    Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}

impl Provenance {
    pub fn of(
        spec: &Path,
        program: &Program,
        sources: &Sources,
        settings: &[(String, String)],
        warnings: Vec<String>,
    ) -> Self {
        let of_file = |path: &Path| path.is_file().then(|| std::fs::File::open(path).and_then(hash).ok()).flatten();
        let mut inputs: Vec<_> = sources
            .inputs()
            .iter()
            .map(|path| (portable(path), of_file(path).unwrap_or("cannot be read again".into())))
            .collect();
        let mut tables = Vec::new();
        for item in &program.items {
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

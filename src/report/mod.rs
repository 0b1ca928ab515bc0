//! Results as text for people and as data for programs.

mod aligned;
mod cells;
pub mod data;
mod explanation;
pub mod fields;
mod long;
pub mod page;
#[cfg(feature = "parquet")]
mod parquet;
pub mod policy_files;
mod provenance;
mod rate_tables;
pub mod workbook;

pub use aligned::text;
pub use explanation::explanation;
pub use long::LongTable;
pub use provenance::Provenance;
pub use rate_tables::{bundled_tables, table_heading, table_sheets};

use crate::engine::results::Section;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Style {
    #[default]
    Text,
    Json,
    Yaml,
    Csv,
    Markdown,
}

pub fn write(style: Style, sections: &[Section], warnings: &[String]) -> String {
    match style {
        Style::Text => text(sections),
        Style::Markdown => aligned::markdown(sections),
        Style::Json => data::json(sections, warnings),
        Style::Yaml => data::yaml(sections, warnings),
        Style::Csv => data::csv(sections),
    }
}

/// Each grid alone, and each run of values together.
fn blocks(sections: &[Section]) -> impl Iterator<Item = &[Section]> {
    sections.chunk_by(|a, b| matches!((a, b), (Section::Value { .. }, Section::Value { .. })))
}

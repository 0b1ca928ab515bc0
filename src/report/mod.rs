//! Results as text for people and as data for programs.

mod aligned;
pub mod cells;
pub mod data;

pub mod fields;
mod long;

#[cfg(feature = "parquet")]
mod parquet;
mod policy_figures;
pub mod policy_files;

mod presentation;
mod rate_tables;
mod yaml;

pub use aligned::{equations, text};

pub use long::LongTable;
pub use policy_figures::PolicyFigures;
pub use presentation::Matrix;

pub use rate_tables::{bundled_tables, table_heading, table_sheets};

use crate::results::Section;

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
pub fn blocks(sections: &[Section]) -> impl Iterator<Item = &[Section]> {
    sections.chunk_by(|a, b| matches!((a, b), (Section::Value { .. }, Section::Value { .. })))
}

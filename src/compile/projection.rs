//! A checked projection.

use super::Kind;
use super::program::{Assertion, Format, ItemId, Loop, Name, Parameters, Questions};
use crate::results::Presentation;

/// Its lines are items of their own, whose expressions see the row through [`super::program::Node::Key`].
#[derive(Debug)]
pub struct Projection {
    pub parameters: Parameters,
    pub rows: Loop,
    /// In the order of their items, which follow one another.
    pub lines: Vec<ProjectionLine>,
    pub assertions: Vec<Assertion>,
    /// The frame that its range and each assertion fit in.
    pub slots: usize,
    pub label: Option<String>,
    pub questions: Questions,
}

#[derive(Debug)]
pub struct ProjectionLine {
    pub item: ItemId,
    pub name: Name,
    pub role: Role,
    pub format: Format,
    pub label: Option<String>,
    /// Its value may differ from row to row.
    pub varies: bool,
    pub kind: Kind,
}

impl ProjectionLine {
    /// Its own format, or else that of the output in which it is shown.
    pub fn format_within(&self, output: Format) -> Format {
        if self.format == Format::default() { output } else { self.format }
    }

    /// Whether it can be added up over policies. A condition counts 1 where it holds.
    pub fn can_be_added(&self) -> bool {
        self.kind.fits(Kind::Number) || self.kind == Kind::Truth
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Column,
    /// A value or a function that is not shown.
    Let,
    Total,
    /// A `show`.
    Figure,
}

impl Projection {
    /// The place among its lines of one of their items.
    pub fn place_of(&self, item: ItemId) -> usize {
        item.index() - self.lines[0].item.index()
    }

    pub fn key_column(&self) -> (&str, Format) {
        (&self.rows.name, Format { unit: self.rows.unit, digits: None })
    }

    /// With their places.
    pub fn columns(&self) -> impl Iterator<Item = (usize, &ProjectionLine)> + Clone {
        self.lines.iter().enumerate().filter(|(_, line)| line.role == Role::Column)
    }

    /// Its totals and other figures, with their places.
    pub fn figures(&self) -> impl Iterator<Item = (usize, &ProjectionLine)> + Clone {
        self.lines.iter().enumerate().filter(|(_, line)| matches!(line.role, Role::Total | Role::Figure))
    }

    /// That of an output of this name.
    pub fn presentation(&self, name: &str, label: Option<String>) -> Presentation {
        let figure =
            |(_, line): (usize, &ProjectionLine)| Some((format!("{name}.{}", line.name.text), line.label.clone()?));
        Presentation {
            label: label.or(self.label.clone()),
            column_labels: self
                .columns()
                .filter_map(|(_, line)| Some((line.name.text.clone(), line.label.clone()?)))
                .collect(),
            figure_labels: Some(self.figures().filter_map(figure).collect()),
            across: None,
        }
    }
}

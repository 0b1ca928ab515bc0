//! A spec's results as a workbook with live formulas, or as a report on one page.

mod page;
mod provenance;
mod workbook;

pub use page::{ReportCollector, page};
pub use provenance::Provenance;
pub use workbook::workbook;

//! The product as users meet it: the binary in a scratch folder, and the public library.

#![expect(clippy::disallowed_methods, clippy::disallowed_types, reason = "the tests are a host")]

mod architecture;
mod commands;
mod daily_use;
mod docs;
mod eval;
mod export;
mod fund;
mod golden_files;
mod in_force;
mod kernel;
mod language;
mod library;
mod limits;
mod lookups;
mod movement;
mod output_files;
mod peers;
mod policy_files;
mod portfolios;
mod presentation;
mod projections;
mod properties;
mod quirks;
mod random_books;
mod reconcile;
mod robustness;
mod solving;
mod spreadsheet;
mod state_books;
mod state_properties;
mod states;
mod support;
mod table_layouts;
mod tables;
mod tariff_properties;
mod year_end;

//! The product as users meet it: the binary in a scratch folder, and the public library.

mod commands;
mod docs;
mod golden_files;
mod language;
mod properties;
mod solving;
mod support;
mod tables;
mod tariff_properties;

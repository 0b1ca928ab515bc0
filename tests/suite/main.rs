//! The product as users meet it: the binary in a scratch folder, and the public library.

mod commands;
mod daily_use;
mod docs;
mod export;
mod fund;
mod golden_files;
mod language;
mod limits;
mod output_files;
mod policy_files;
mod portfolios;
mod properties;
mod reconcile;
mod robustness;
mod solving;
mod support;
mod tables;
mod tariff_properties;

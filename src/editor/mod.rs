//! `tetens lsp`: what an editor is told of a spec, while it is being typed.
//!
//! The compiler says what each name means, so nothing here knows the rules of scope. Only `server` keeps state.

mod analysis;
mod completion;
mod descriptions;
mod evaluation;
mod hover;
mod mistakes;
mod outline;
mod places;
mod references;
mod requests;
mod server;

pub use completion::completions;
pub use server::serve;

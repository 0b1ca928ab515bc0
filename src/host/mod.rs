//! The only place with files, threads, signals, clocks and the terminal.

#![expect(clippy::disallowed_methods, clippy::disallowed_types, reason = "this is the place for them")]

mod background;
mod folders;
mod home;
mod machine;
mod output;
mod process;
mod prompt;
mod terminal;
mod watch;
mod workspace;

pub use background::{after, in_background};
pub use folders::{Case, find_cases, find_specs, is_taken, write_with_folders};
pub use home::cached_folder;
pub use machine::Machine;
pub use output::{OutputFile, write_whole};
pub use process::{prepare_process, stop_on_ctrl_c};
pub use prompt::{Prompt, Typing, is_typed};
pub use terminal::{Progress, clear_screen, print, print_with, remark};
pub use watch::Watcher;
pub use workspace::{Files, Workspace};

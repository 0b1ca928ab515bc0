//! The `tetens` command.

fn main() -> std::process::ExitCode {
    tetens::command_line()
}

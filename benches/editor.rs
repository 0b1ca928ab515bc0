//! From a key to the mistakes in the editor, for Jecklin's spec.

#![expect(clippy::disallowed_methods, clippy::disallowed_types, reason = "the benchmarks are a host")]

#[expect(dead_code, reason = "the benchmarks share it")]
mod support;

use std::io::BufReader;
use std::path::Path;
use std::process::{Command, Stdio};

use lsp_server::{Message, Notification, Request};
use serde_json::json;
use support::{median, report, tetens};

const SPEC: &str = "specs/papers/jecklin.tet";

fn main() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut command = Command::new(env!("CARGO_BIN_EXE_tetens"));
    let mut server = command.arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, mut output) = (server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()));
    let mut send = |message: Message| message.write(&mut input).unwrap();
    let (text, uri) =
        (std::fs::read_to_string(root.join(SPEC)).unwrap(), format!("file://{}", root.join(SPEC).display()));
    send(Request::new(1.into(), "initialize".into(), json!({ "capabilities": {} })).into());
    send(Notification::new("initialized".into(), json!({})).into());
    let document = json!({ "textDocument": { "uri": uri, "languageId": "tetens", "version": 0, "text": text } });
    send(Notification::new("textDocument/didOpen".into(), document).into());

    let mut version = 0;
    for (what, line, baseline) in [
        ("an unknown name in Jecklin's spec", "show slip = no_such_name", "check"),
        ("a broken line", "show slip = (1 +", "check"),
        ("a failed assertion, which needs the whole run", "assert 1 == 2", "run"),
    ] {
        let type_a_line = || {
            version += 1;
            let changes = [json!({ "text": format!("{text}{line}") })];
            let change = json!({ "textDocument": { "uri": uri, "version": version }, "contentChanges": changes });
            send(Notification::new("textDocument/didChange".into(), change).into());
            let is_it = |message: &Message| match message {
                Message::Notification(own) => {
                    own.params["version"] == version && own.params["diagnostics"][0].is_object()
                }
                _ => false,
            };
            while !is_it(&Message::read(&mut output).unwrap().unwrap()) {}
        };
        let seconds = median(51, type_a_line);
        report(what, seconds, &format!("`{baseline}` as a process"), median(21, || tetens(root, &[baseline, SPEC])));
    }
    drop(input);
    server.wait().unwrap();
}

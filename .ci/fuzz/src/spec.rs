//! Any text as a spec. It may be refused, but must not panic.
#![no_main]
#![allow(clippy::disallowed_methods, clippy::disallowed_types, reason = "the target is a host")]

libfuzzer_sys::fuzz_target!(|text: &str| {
    // A spec is kept from naming any file outside the current folder.
    if !text.split(['"', '“', '”', '„']).skip(1).any(|quoted| quoted.starts_with(['/', '.'])) {
        let _ = tetens::Spec::from_text(text).run().map(|results| results.to_string());
    }
});

//! Any bytes as a rate table. What is not refused must give rates from 0 to 1.
#![no_main]
#![expect(clippy::disallowed_methods, clippy::disallowed_types, reason = "the target is a host")]

// The fuzzer's own hook would abort on a panic that Tetens catches in another crate's reader. One that gets out still aborts.
libfuzzer_sys::fuzz_target!(init: drop(std::panic::take_hook()), |bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let clause = ["", "in permille", "in survivors", "part 2", "by entry_age", "column \"q\""][bytes.len() % 6];
    let spec = format!(
        "table own = {:?} {clause}\nbasis b {{\n interest = 2%\n decrement death = own(x)\n}}\nshow q = b.q(41)",
        file.path()
    );
    if let Ok(results) = tetens::Spec::from_text(&spec).run() {
        assert!((0.0..=1.0).contains(&results.value("q").unwrap()));
    }
});

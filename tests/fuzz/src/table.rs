//! Any bytes as a rate table. What is not refused must give rates from 0 to 1.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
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

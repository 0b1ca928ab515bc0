//! The library leaves the panic hook to its program. A hook is the whole process's, so this test has a process of its own.

#![expect(clippy::disallowed_methods, reason = "the tests are a host")]

#[test]
fn reading_a_workbook_installs_no_panic_hook() {
    let address = |hook: &dyn Fn(&std::panic::PanicHookInfo)| std::ptr::from_ref(hook).addr();
    let words = String::from("a test has panicked");
    let own: Box<dyn Fn(&std::panic::PanicHookInfo) + Send + Sync> =
        Box::new(move |panic| eprintln!("{words}: {panic}"));
    let before = address(&*own);
    std::panic::set_hook(own);
    let (root, spec) =
        (env!("CARGO_MANIFEST_DIR"), tetens::Spec::from_text(include_str!("../specs/examples/starter/tariff.tet")));
    assert!(spec.value_policies(format!("{root}/tests/suite/files/policies.xlsx"), None).unwrap().policies() > 0);
    let after = std::panic::take_hook();
    assert_eq!(address(&*after), before);
}

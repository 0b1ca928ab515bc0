//! A program that uses the whole Rust API of the release c607347. It must compile and pass with every later one.

#![allow(clippy::disallowed_methods, reason = "the tests are a host")]

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};

use tetens::{Error, Results, Spec, Totals};

const SPEC: &str = "param rate = 0
basis b {
  interest = rate
  decrement death = 0.5
}
product policy(age, term, sum) on b {
  cover for term
  premium single
  benefit sum at maturity
}
show premium = policy(40, 1, 100).premium
grid sums for sum in [100, 200] {
  premium = if sum == 100 then policy(40, 1, sum).premium else none
}";

fn is_plain<T: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn is_clone<T: Clone>() {}
fn is_shown<T: Display>() {}
fn is_error<T: std::error::Error>() {}

#[test]
fn types_keep_their_traits() {
    let _ = (is_plain::<Spec>, is_plain::<Results>, is_plain::<Totals>, is_plain::<Error>);
    let _ = (is_clone::<Spec>, is_clone::<Error>, is_shown::<Results>, is_error::<Error>);
    let _: fn() -> std::process::ExitCode = tetens::command_line;
    assert!(format!("{:?}", Spec::from_text("show a = 1")).contains("show a = 1"));
}

#[test]
fn a_spec_runs() -> Result<(), Box<dyn std::error::Error>> {
    let spec: Spec = Spec::from_text(SPEC);
    let results: Results = spec.clone().set("rate", 1).set("rate", "100%").run()?;
    let (value, column): (Option<f64>, Option<Vec<Option<f64>>>) =
        (results.value("premium"), results.column("sums", "premium"));
    assert_eq!((value, column), (Some(25.0), Some(vec![Some(25.0), None])));
    assert_eq!((results.value("other"), results.column("sums", "other")), (None, None));
    let warnings: &[String] = results.warnings();
    assert_eq!(warnings, ["spec:3: this interest is 100% a year"]);
    assert!(spec.run()?.to_string().starts_with("premium = 50\n"));
    Ok(())
}

#[test]
fn errors_tell_bad_input_from_failures() {
    let error = |text: &str| -> Error { Spec::from_text(text).run().unwrap_err() };
    assert!(error("show a = b").is_bad_input() && !error("assert 1 == 2").is_bad_input());
    assert!(error("show a = b").to_string().starts_with("error: unknown name `b`\n  ┌─ spec:1:10"));
    assert_eq!(format!("{:?}", error("show a = b")), format!("\n{}", error("show a = b")));
    let unread: Error = Spec::from_file("no such.tet").unwrap_err();
    assert!(unread.is_bad_input());
    assert_eq!(unread.to_string(), "error: cannot read no such.tet: there is no such file");
}

#[test]
fn a_policy_file_is_valued() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let [spec, policies, output]: [PathBuf; 3] = ["a.tet", "book.csv", "out.csv"].map(|name| folder.path().join(name));
    std::fs::write(&spec, SPEC)?;
    std::fs::write(&policies, "id,age,term,duration,sum,agent\n7,40,2,1,100,x\n")?;
    let spec = Spec::from_file(&spec)?;
    let totals: Totals = spec.value_policies(&policies, Some(Path::new(&output)))?;
    let (count, warnings): (u64, &[String]) = (totals.policies(), totals.warnings());
    assert!(count == 1 && warnings[0].ends_with("this column is ignored: `agent`"));
    let names = [
        "sum",
        "premium",
        "reserve",
        "zillmer_premium",
        "gross_premium",
        "zillmer_reserve",
        "cost_reserve",
        "gross_reserve",
    ];
    assert_eq!(names.map(|name| totals.total(name)), [100.0, 0.0, 50.0, 0.0, 0.0, 50.0, 0.0, 50.0].map(Some));
    assert_eq!(totals.total("other"), None);
    assert_eq!(std::fs::read_to_string(&output)?, "id,premium,reserve\n7,0,50.0\n");
    assert!(spec.value_policies("no such.csv", None).unwrap_err().is_bad_input());
    Ok(())
}

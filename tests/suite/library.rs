//! Tetens as a library in another program's process.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tetens::{Entry, Frame, Policies, Spec, Value};

use crate::support::{Folder, STANDARD, assert_close};

#[test]
fn a_kept_spec_runs_again_and_follows_its_files_and_settings() {
    let spec = "use \"b.tet\"\ntable own = \"own.csv\"\nparam k = 1\nshow a = k * b * own(40)";
    let folder = Folder::with(&[("a.tet", spec), ("b.tet", "let b = 2")]);
    let spec = Spec::from_file(folder.path("a.tet")).unwrap();
    let value = |spec: &Spec| spec.run().unwrap().value("a").unwrap();
    assert!(spec.run().unwrap_err().to_string().contains("there is no such file"));
    folder.write("own.csv", "age,q\n40,0.25\n41,1\n");
    assert_eq!([value(&spec), value(&spec), value(&spec.clone().set("k", 3)), value(&spec)], [0.5, 0.5, 1.5, 0.5]);
    folder.write("b.tet", "let b = 4");
    assert_eq!(value(&spec), 1.0);
    folder.write("own.csv", "age,q\n40,0.75\n41,1\n");
    std::thread::scope(|scope| (0..2).for_each(|_| drop(scope.spawn(|| assert_eq!(value(&spec), 3.0)))));
}

#[test]
fn a_compiled_spec_keeps_its_files_and_can_be_made_again_from_them() {
    let folder = Folder::with(&[("a.tet", "param s = \"m\"\ntable own = \"q.csv\" where sex == s\nshow a = own(40)")]);
    folder.write("q.csv", "sex,age,q\nm,40,0.5\nm,41,1\nf,40,0.25\nf,41,1\n");
    let spec = Spec::from_file(folder.path("a.tet")).unwrap().compile().unwrap();
    drop(folder);
    for spec in [Spec::from_files(spec.files().unwrap()).unwrap(), spec] {
        assert_eq!(spec.run().unwrap().values(), [("a", Value::Number(0.5))]);
        assert_eq!(spec.set("s", "f").run().unwrap().value("a"), Some(0.25));
    }
    let error = Spec::from_text("\nlet ä = b").compile().unwrap_err();
    assert_eq!(error.place().map(|place| (place.line, place.column)), Some((2, Some(9))));
}

/// Endowments of 1 at their maturity.
struct Matured(Vec<String>);

impl Frame for Matured {
    fn headings(&self) -> &[String] {
        &self.0
    }

    fn rows(&self) -> usize {
        10_000
    }

    fn entries(&self, column: usize, rows: Range<usize>) -> Vec<Entry<'_>> {
        let entry =
            |row: usize| [Entry::Whole(30), Entry::Number((1 + row % 9) as f64), Entry::Whole(1 + row as i64 % 9)];
        rows.map(|row| entry(row)[column]).collect()
    }
}

#[test]
fn a_frame_is_valued_until_the_work_is_stopped() {
    let frame = Policies::Frame(Arc::new(Matured(["age", "term", "duration"].map(String::from).into())));
    let stop = Arc::new(AtomicBool::new(false));
    let (spec, options) = (Spec::from_text(STANDARD).stopped_by(&stop), ["--product", "endowment"]);
    let mut results = spec.value(frame.clone(), options).unwrap();
    assert_close(results.value("reserve").unwrap(), 10_000.0, 1e-9);
    assert_eq!(results.take_policies().unwrap().ids().last(), Some("10000"));
    stop.store(true, Ordering::Relaxed);
    assert_eq!(spec.value(frame, options).unwrap_err().message(), "the work has been stopped");
}

//! Tetens as a library in another program's process.

use tetens::Spec;

use crate::support::Folder;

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

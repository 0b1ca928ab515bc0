//! Labels, amounts and matrices: people see them, and programs do not.

use calamine::{Data, Reader, Xlsx};

use crate::support::{Folder, refused};

const BOOK: &str = r#"show total_sum = 1234567.891 label "Sum <insured>" as amount
grid book label "Rate book" for age in [30, 40], term in [10, 20] across term {
  premium = if age + term > 55 then none else 100 * age + term as amount
}
"#;

#[test]
fn a_rate_book_is_a_matrix_for_people() {
    let folder = Folder::with(&[("a.tet", BOOK)]);
    folder
        .run("run a.tet")
        .ends(0)
        .says("Sum <insured> = 1,234,567.89")
        .says("Rate book")
        .says("30  3,010.00  3,020.00");
    folder.run("run a.tet --format markdown").ends(0).says("| 3,010.00 | 3,020.00 |");
    folder.run("export a.tet -o a.html").ends(0);
    assert!(["Sum &lt;insured&gt;", "Rate book", "3,020.00"].iter().all(|text| folder.read("a.html").contains(text)));
    folder.run("export a.tet -o a.xlsx").ends(0);
    let sheet = calamine::open_workbook::<Xlsx<_>, _>(folder.path("a.xlsx")).unwrap().worksheet_range("book").unwrap();
    assert_eq!(sheet.get_value((0, 0)), Some(&Data::String("Rate book".into())));
    assert_eq!(sheet.rows().nth(2).unwrap(), [30.0, 3010.0, 3020.0].map(Data::Float));
}

#[test]
fn data_formats_keep_names_and_rows() {
    let plain = BOOK.replace(" as amount", "").replace(" across term", "").replace(" label \"Rate book\"", "");
    let folder = Folder::with(&[("a.tet", BOOK), ("b.tet", &plain.replace(" label \"Sum <insured>\"", ""))]);
    for format in ["json", "yaml", "csv"] {
        let [labelled, plain] =
            ["a", "b"].map(|name| folder.run(&format!("run {name}.tet --format {format}")).ends(0).out);
        assert_eq!(labelled, plain);
    }
}

#[test]
fn a_matrix_has_one_column_and_goes_across_a_key() {
    refused("grid g for a in 1..2, b in 1..2 across b {\n c = 1\n d = 2\n}", "one column");
    refused("grid g for a in 1..2, b in 1..2 across c {\n c = 1\n}", "`c`");
}

#[test]
fn yaml_means_the_same_to_old_and_new_readers() {
    let spec = "param names = [\"x\"]\nparam code = \"x\"\nshow names\nshow code\nshow no = \"off\"\nshow tiny = 1e-7";
    let folder = Folder::with(&[("a.tet", spec), ("p.yaml", "names: [\"a\", b]\ncode: 1.10\n")]);
    let run = folder.run("run a.tet --params p.yaml --format yaml").ends(0);
    run.says("code: \"1.10\"").says("\"no\": \"off\"").says("tiny: 1.0e-7").says("a").says("b");
}

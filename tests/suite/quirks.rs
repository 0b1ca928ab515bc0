//! What encodings, workbooks and Parquet types can hide.

use encoding_rs::{EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251};
use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};

use crate::support::{Folder, Run, TARIFF};

fn run(file: impl AsRef<[u8]>, arguments: &str) -> Run {
    let folder = Folder::with(&[("a.tet", TARIFF)]);
    folder.write("file", file);
    folder.run(arguments)
}

fn policies(id: &str) -> String {
    format!("id,age,term,duration\n{id} 1,40,20,5\n{id} 2,41,20,5\n")
}

#[test]
fn a_code_page_is_told_and_noted() {
    for (encoding, id) in [
        (WINDOWS_1251, "Договор страхования"),
        (GBK, "人寿保险合同"),
        (SHIFT_JIS, "生命保険の契約"),
        (EUC_KR, "생명보험 계약"),
    ] {
        let bytes = encoding.encode(&policies(id)).0.into_owned();
        run(&bytes, "value a.tet file -o -").ends(0).says(id).says(encoding.name());
        let stated = run(&bytes, &format!("value a.tet file -o - --encoding {}", encoding.name())).ends(0).says(id);
        assert!(!stated.err.contains("UTF-8"));
    }
    run("", "value a.tet file --encoding klingon").ends(2).says("klingon");
}

#[test]
fn one_stray_byte_does_not_garble_a_utf_8_file() {
    let bytes = [policies("Zürich").as_bytes(), b"Gen\xe8ve,42,20,5\n"].concat();
    let run = run(bytes, "value a.tet file -o -");
    assert!(!run.out.contains("Ã"), "{}", run.out);
    run.says("UTF-8");
}

#[test]
fn months_may_have_names() {
    let reserve = |date: &str| {
        run(format!("age;term;start_date\n40;20;{date}\n"), "value a.tet file --valuation-date 2025-12-31").ends(0).out
    };
    for date in ["3 Mar 2015", "03MAR2015", "March 3rd, 2015", "3. März 2015", "03-mars-2015"] {
        assert_eq!(reserve(date), reserve("2015-03-03"));
    }
}

/// A workbook whose last sheet has these rows, and is then changed.
fn workbook(mut book: Workbook, rows: &[&str], change: impl FnOnce(&mut Worksheet)) -> Vec<u8> {
    let sheet = book.add_worksheet().set_name("Seen").unwrap().set_active(true);
    fill(sheet, rows);
    change(sheet);
    book.save_to_buffer().unwrap()
}

fn fill(sheet: &mut Worksheet, rows: &[&str]) {
    for (row, cells) in (0..).zip(rows) {
        for (column, cell) in (0..).zip(cells.split(',')) {
            match cell.parse::<f64>() {
                Ok(number) => sheet.write(row, column, number).unwrap(),
                Err(_) => sheet.write(row, column, cell).unwrap(),
            };
        }
    }
}

#[test]
fn a_percent_format_is_not_counted_twice() {
    let file = workbook(Workbook::new(), &["age,q (%)", "60", "61"], |sheet| {
        sheet.write_column_with_format(1, 1, [0.012, 0.013], &Format::new().set_num_format("0.00%")).unwrap();
    });
    run(file, "table file --format csv").ends(0).says("60,0.012\n");
    run(workbook(Workbook::new(), &["age,q (%)", "60,1.2", "61,1.3"], |_| {}), "table file --format csv")
        .ends(0)
        .says("60,0.012\n");
}

#[test]
fn a_formula_without_a_true_result_is_refused() {
    let with = |formula: Formula, column| {
        workbook(Workbook::new(), &["age,q", "60,0.1", "61,0.2"], |sheet| {
            sheet.write(2, column, formula).map(drop).unwrap()
        })
    };
    run(with(Formula::new("=B2*2"), 1), "table file").ends(2).says("save it first");
    run(with(Formula::new("=A9").set_result("#REF!"), 0), "table file").ends(2).says("a formula has failed");
}

#[test]
fn a_hidden_sheet_is_passed_over_and_a_hidden_row_is_noted() {
    let mut book = Workbook::new();
    fill(book.add_worksheet().set_hidden(true), &["id,age,term,duration", "old,30,20,5"]);
    let file = workbook(book, &["id,age,term,duration", "a,30,20,5", "b,30,20,5"], |sheet| {
        sheet.set_row_hidden(2).map(drop).unwrap()
    });
    run(file, "value a.tet file -o -").ends(0).says("\nb,").says("Seen").says("row 3 is hidden");
}

#[test]
#[cfg(feature = "parquet")]
fn parquet_ids_keep_every_digit() {
    let valued = |options: &str| {
        let arguments =
            format!("value a.tet file -o - --column start_date=begin --valuation-date 2025-12-31 {options}");
        run(include_bytes!("files/types.parquet"), &arguments)
    };
    valued("--column id=long --show years=policy.duration")
        .ends(0)
        .says("\n310000000000000007,")
        .says(",5.0\n310000000000000008,");
    valued("--column id=key").ends(0).says("00012340-0000-0000-0000-000000000005");
    valued("--column pay=gap").ends(2).says("NaN is not an empty cell");
}

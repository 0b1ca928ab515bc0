//! The input layer: an ordinary file gives what a clean one gives, and an ambiguous one is refused.

use std::fs::File;

use crate::support::{Folder, ROOT, Run, TARIFF, finish};

const CLEAN: &str = "id,age,term,pay,duration,sum,branch
007,40,25,25,10,100000.50,Zürich
A-002,31,34,20,22.5,60000.25,Genève
A-003,52,13,13,3.25,1250000.75,Bern
A-004,45,20,20,0,7500.00,Bern
";

fn value(file: impl AsRef<[u8]>, options: &str) -> Run {
    let folder = Folder::with(&[("a.tet", TARIFF)]);
    folder.write("book", file);
    folder.run(&format!("value a.tet book -o - {options}"))
}

#[track_caller]
fn is_as_clean(file: impl AsRef<[u8]>, options: &str) {
    assert_eq!(value(file, &format!("--by branch {options}")).ends(0).says("Genève").out, value(CLEAN, "").ends(0).out);
}

#[test]
fn encodings_line_ends_and_delimiters_make_no_difference() {
    let wide =
        |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{CLEAN}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    is_as_clean(wide(u16::to_le_bytes), "");
    is_as_clean(wide(u16::to_be_bytes), "");
    is_as_clean(encoding_rs::WINDOWS_1252.encode(CLEAN).0, "");
    is_as_clean(format!("\u{feff}{CLEAN}"), "");
    is_as_clean(format!("sep=;\n{}", CLEAN.replace(',', ";")), "");
    for (from, to) in [("\n", "\r\n"), ("\n", "\r"), (",", ";"), (",", "\t"), (",", " , "), ("Bern", "\"Be\nrn, BE\"")]
    {
        is_as_clean(CLEAN.replace(from, to), "");
    }
}

#[test]
fn titles_gaps_indices_and_totals_make_no_difference() {
    is_as_clean(format!("Policies in force\n31.12.2025\n\n{}", CLEAN.replace('\n', ",,\n\n")), "");
    is_as_clean(CLEAN.replace("id,age", " ID ,AGE"), "");
    is_as_clean(
        CLEAN
            .lines()
            .zip(["", "0", "1", "2", "3"])
            .map(|(line, index)| format!("{index},{line}\n"))
            .collect::<String>(),
        "",
    );
    is_as_clean(format!("{CLEAN}Total,,,,,1417501.50,\n"), "");
    is_as_clean(CLEAN.replace("age", "Eintrittsalter"), "--column age=Eintrittsalter");
    value(format!("{CLEAN},,,,,1417501.50,\n"), "").ends(0).says("holds totals");
}

#[test]
fn numbers_are_read_in_each_notation() {
    let with = |sum: &str, duration: &str| {
        value(
            format!("age;term;duration;sum\n31.0;20;{duration};{sum}\n")
                .replace("31.0", if duration.contains(',') { "31,0" } else { "31.0" }),
            "",
        )
    };
    let expected = with("125000.5", "2.5").ends(0).out;
    for sum in ["125,000.50", "125'000.50", "125’000.50", "125 000.50", "1.250005e5"] {
        assert_eq!(with(sum, "2.5").ends(0).out, expected, "{sum}");
    }
    for (sum, duration) in [("125.000,50", "2,5"), ("125\u{a0}000,5", "250,0%")] {
        assert_eq!(with(sum, duration).ends(0).out, expected, "{sum}");
    }
    with("125.000,50", "2.5").ends(2).says("in one way");
}

#[test]
fn what_is_ambiguous_or_damaged_is_refused_with_its_remedy() {
    let one = |sum: &str| format!("age;term;duration;sum\n30;20;5;{sum}\n");
    value(one("1.000"), "").ends(2).says("--decimal");
    assert_eq!(value(one("1.000"), "--decimal comma").ends(0).out, value(one("1000"), "").out);
    assert_eq!(value(one("1.000"), "--decimal point").ends(0).out, value(one("1"), "").out);
    value(CLEAN.replace("sum", "Summ"), "").ends(2).says("--column sum=Summ");
    value(CLEAN.replace("branch", "Sum"), "").ends(2).says("sum");
    value(&CLEAN[..CLEAN.len() - 9], "").ends(2).says("line 5");
    value(CLEAN.replace("Zürich", "\"Zürich"), "").ends(2).says("line 2");
    for cell in ["NaN", "inf", "#N/A", "12 CHF"] {
        value(one(cell), "").ends(2).says("line 2, column `sum`");
    }
}

#[test]
fn dates_stand_in_for_age_and_duration_and_are_never_guessed() {
    let dated = |birth: &str, start: &str, options: &str| {
        value(
            format!("birth_date,start_date,term\n{birth},{start},25\n"),
            &format!("--valuation-date 2025-02-01 {options}"),
        )
    };
    let plain = |age: u32| value(format!("age,term,duration\n{age},25,10\n"), "").ends(0).out;
    assert_eq!(dated("1980-04-03", "2015-02-01", "--age-rule last").ends(0).out, plain(34));
    assert_eq!(dated("03.04.1980", "01.02.2015", "--age-rule nearest").ends(0).out, plain(35));
    assert_eq!(dated("04/03/1980", "02/01/2015", "--age-rule last --date-order mdy").ends(0).out, plain(34));
    dated("04/03/1980", "02/01/2015", "--age-rule last").ends(2).says("--date-order");
    dated("1980-04-03", "2015-02-01", "").ends(2).says("--age-rule");
}

#[test]
fn workbooks_and_standard_input_give_what_csv_gives() {
    for ending in ["xlsx", "xls", "ods"].into_iter().chain(cfg!(feature = "parquet").then_some("parquet")) {
        let path = format!("{ROOT}/tests/suite/files/policies.{ending}");
        is_as_clean(std::fs::read(&path).unwrap(), "");
        let mut piped = Folder::with(&[]).command("value specs/examples/starter/tariff.tet - -o -");
        assert_eq!(
            finish(piped.current_dir(ROOT).stdin(File::open(path).unwrap()).spawn().unwrap()).ends(0).out,
            value(CLEAN, "").out
        );
    }
    let workbook = include_bytes!("files/policies.xlsx");
    is_as_clean(workbook, "--sheet policen");
    value(workbook, "--sheet Police").ends(2).says("`Policen`");
}

#[test]
fn a_spec_may_come_from_a_word_processor() {
    let folder = Folder::with(&[("comma.tet", "param rate = 2,5%")]);
    let pasted = "\u{feff}table\u{a0}sm = “SM1948-53”\r\nshow a = 1 − sm(0) – 0.5\r\n";
    folder.write("a.tet", pasted.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    folder.run("run a.tet").ends(0).says("a = 0.46409");
    folder.run("run comma.tet").ends(2).says("decimal");
}

#[test]
fn a_row_of_totals_is_never_valued_however_full_it_is() {
    let two = "1,30,20,5,a\n2,30,20,5,b\n";
    for last in ["Gesamtergebnis,60,40,10,", "Σ,60,40,10,", "Total,30,20,5,\nAverage,30,20,5,", "2,,40,10,Total"] {
        value(format!("id,age,term,duration,name\n{two}{last}\n"), "")
            .ends(0)
            .says("policies        = 2")
            .says("holds totals");
    }
    value(format!(",age,term,duration,name\n{two}Total,60,40,10,\n"), "").ends(0).says("policies        = 2");
    let doubtful = format!("id,age,term,duration,name\n{two}2,60,40,10,Total\n");
    value(&doubtful, "").ends(2).says("may hold totals");
    value(&doubtful, "--ignore name").ends(0).says("policies        = 3");
}

#[test]
fn a_default_sum_that_may_not_be_meant_is_pointed_out() {
    value(CLEAN.replace("60000.25", ""), "").ends(0).says("line 3: this is the first row with no `sum`");
    value(CLEAN.replace("sum", ""), "").ends(0).says("column 6, which has no heading").says("with no column `sum`");
    value(CLEAN.replace("sum", "SumAssured"), "").ends(2).says("--column sum=SumAssured");
}

#[test]
fn no_premium_is_due_after_a_fractional_premium_term() {
    let valued = value("age,term,pay,duration\n30,20,12.5,12.25\n30,20,12.5,12.5\n", "").ends(0).out;
    assert_eq!(
        valued.lines().skip(1).map(|line| line.split(',').nth(1) == Some("0")).collect::<Vec<_>>(),
        [false, true]
    );
}

//! Rate tables, in files that have the quirks of published ones.

use crate::support::{Folder, ROOT, Run, run_in};

fn xtbml(content: &str, tables: &[String]) -> String {
    let head = format!("<ContentClassification><ContentType>{content}</ContentType></ContentClassification>");
    format!("\u{feff}<?xml version=\"1.0\"?>\n<XTbML>{head}\n{}</XTbML>", tables.concat())
}

fn table(description: &str, axes: &[&str], values: &str) -> String {
    let axis = |name: &&str| format!("<AxisDef id=\"{name}\"><MaxScaleValue>999</MaxScaleValue></AxisDef>");
    let axes: String = axes.iter().map(axis).collect();
    let about = format!("<MetaData><TableDescription>{description}</TableDescription>{axes}</MetaData>");
    format!("<Table>{about}\n<Values>{values}</Values></Table>\n")
}

fn cells(first: u32, values: &[&str]) -> String {
    let cells: String = (first..).zip(values).map(|(key, value)| format!("<Y t=\" {key} \">{value}</Y>\n")).collect();
    format!("<Axis>{cells}</Axis>")
}

fn rows(first_age: u32, first_key: u32, rows: &[&[&str]]) -> String {
    (first_age..).zip(rows).map(|(age, row)| format!("<Axis t=\"{age}\">{}</Axis>", cells(first_key, row))).collect()
}

fn by_age(content: &str, first: u32, values: &[&str]) -> String {
    xtbml(content, &[table("", &["Age"], &cells(first, values))])
}

fn ask(file: &str, choices: &str, rates: &str) -> Run {
    let spec = format!("table q = \"table.file\" {choices}\nshow rates = [{rates}]");
    Folder::with(&[("table.file", file), ("a.tet", &spec)]).run("run a.tet")
}

#[test]
fn the_bundled_tables_are_listed_and_shown() {
    let list = run_in(ROOT, "table --format json").json();
    let names: Vec<_> = list["grids"]["tables"].as_array().unwrap().iter().map(|row| &row["name"]).collect();
    assert_eq!(names.len(), 8);
    for name in names {
        Folder::with(&[]).run(&format!("table {}", name.as_str().unwrap())).ends(0).says("\n100  0.");
    }
}

#[test]
fn figures_may_be_padded_or_short() {
    ask(&by_age("", 40, &["9E-05", " .00107 "]), "", "q(40), q(41)").ends(0).says("[0.00009, 0.00107]");
}

#[test]
fn select_rates_go_by_attained_age_whichever_way_durations_count() {
    for first_duration in [0, 1] {
        let select = rows(40, first_duration, &[&["0.1", "0.25"], &["0.2", ""]]);
        let parts = [table("", &["Age", "Duration"], &select), table("", &["Age"], &cells(41, &["0.3", "0.4", "1"]))];
        let file = xtbml("", &parts);
        ask(&file, "", "q(40, 0), q(41, 1), q(41, 0), q(42, 2), q(41)").ends(0).says("[0.1, 0.25, 0.2, 0.4, 0.3]");
        ask(&file, "", "q(42, 1)").ends(2).says("no select rate");
    }
}

#[test]
fn rows_of_attained_ages_are_told_and_can_be_stated() {
    let select = rows(40, 1, &[&["0.10", "0.11"], &["0.20", "0.21"], &["0.30", "0.31"]]);
    let ultimate = table("", &["Age", "Duration"], &cells(40, &["0.12", "0.22", "0.32", "1"]));
    let file = xtbml("", &[table("", &["Age", "Duration"], &select), ultimate]);
    ask(&file, "", "q(41, 1)").ends(0).says("[0.21]").says("read as attained ages");
    assert_eq!(ask(&file, "by attained_age", "q(41, 1)").ends(0).says("[0.21]").err, "");
    ask(&file, "by entry_age", "q(41, 1)").ends(0).says("[0.11]");
}

#[test]
fn survivors_become_rates() {
    ask(&by_age("Life Table", 1, &["1000", "800", "200"]), "", "q(1), q(2)").ends(0).says("[0.2, 0.75]");
    ask(&by_age("Life Table", 1, &["1000", "800", "810"]), "", "q(1)").ends(2).says("rises here");
}

#[test]
fn improvement_scales_and_lapse_tables_keep_their_last_value() {
    ask(&by_age("Projection Scale", 0, &["0.02", "-0.01"]), "", "q(90)").ends(0).says("[-0.01]");
    let by_year = table("", &["Age", "Year"], &rows(60, 2020, &[&["0.01", "0.02"], &["0.03", "0.04"]]));
    ask(&xtbml("Projection Scale", &[by_year]), "", "q(61, 2020), q(60, 2050)").ends(0).says("[0.03, 0.02]");
    let lapses = table("", &["Duration"], &cells(1, &["0.1", "0.06"]));
    ask(&xtbml("Termination", &[lapses]), "", "q(0), q(30)").ends(0).says("[0.1, 0.06]");
}

#[test]
fn zeros_after_the_end_of_life_are_blanks() {
    let file = by_age("", 99, &["0.6", "0"]);
    Folder::with(&[("t.xml", &file)]).run("table t.xml").ends(0).says("Ages 99 to 99").says("read as blanks");
}

#[test]
fn of_several_tables_the_user_picks_one() {
    let part = |name, rate| table(name, &["Age"], &cells(40, &[rate]));
    let file = xtbml("", &[part("By lives", "0.1"), part("By amounts", "0.2")]);
    ask(&file, "", "q(40)").ends(2).says("part 1: By lives").says("part 2: By amounts");
    ask(&file, "part 2", "q(40)").ends(0).says("[0.2]");
}

#[test]
fn what_is_not_a_run_of_yearly_rates_is_refused_with_its_line() {
    let cases = [
        (by_age("", 40, &["0.5", "1.2"]), "table.file:5"),
        (xtbml("", &[table("Rates per Thousand", &["Age"], &cells(40, &["0.5"]))]), "per thousand"),
        (by_age("", 40, &["0.1", "0.2"]).replace(" 41 ", "45"), "jumps from age 40 to 45"),
        ("age,q\n40,0.1\n42,0.2\n".into(), "table.file, line 3"),
        ("age,q\n40,0.1\n40,0.2\n".into(), "repeated"),
        ("age,q\n40,0.1\n41,-0.2\n".into(), "between 0 and 1"),
        ("age,q\n40,\n".into(), "no rate"),
    ];
    for (file, words) in cases {
        ask(&file, "", "q(40)").ends(2).says(words);
    }
}

#[test]
fn a_column_of_rates_is_read_in_any_unit_and_layout() {
    let cases = [
        ("Own table\n\nAge;q\n99;0,25\n100+;0,5\n", ""),
        ("age,q\n99,25%\n100,50%\n", ""),
        ("age,q\n99,25\n100,50\n", "in percent"),
        ("age\tq\r99\t250\r100\t500\r", "in permille"),
        ("age,q per 100000\n99,25000\n100,50000\n", ""),
        ("age;q pro 10.000\n99;2500\n100;5000\n", ""),
        ("age,q x 10^3\n99,250\n100,500\n", ""),
        ("age,1000qx\n99,250\n100,500\n", ""),
        ("age,qx (o/oo)\n99,250\n100,500\n", ""),
        ("age,q 2010 100%\n99,0.25\n100,0.5\n", ""),
        ("age,lx\n99,800\n100,600\n101,300\n", ""),
        ("age,male,female\n99,0.3,0.25\n100,0.6,0.5\n", "column \"Female\""),
    ];
    for (file, choices) in cases {
        ask(file, choices, "q(99), q(100)").ends(0).says("[0.25, 0.5]");
    }
    ask("age,male,female\n99,0.3,0.25\n", "", "q(99)").ends(2).says("column \"female\"");
    ask("age,q\n99,250\n100,500\n", "", "q(99)").ends(2).says("in permille");
}

#[test]
fn a_select_table_may_be_a_grid() {
    let file = "age,0,1,ultimate\n40,0.10,0.15,0.30\n41,0.12,0.20,0.40\n42,0.14,0.25,0.50\n";
    ask(file, "by entry_age", "q(40, 0), q(41, 1), q(42, 2)").ends(0).says("[0.1, 0.15, 0.3]");
    ask(file, "by attained_age", "q(40, 0), q(41, 1), q(42, 2)").ends(0).says("[0.1, 0.2, 0.5]");
}

#[test]
fn claims_end_by_their_month_and_are_linear_between_ages() {
    let month = |month: u32, young: &str, old: &str| {
        format!("<Axis t=\"{month}\"><Axis><Y t=\"30\">{young}</Y><Y t=\"40\">{old}</Y></Axis></Axis>")
    };
    let file = xtbml(
        "Claim Termination",
        &[table("", &["Month", "Age"], &(month(3, "0.2", "0.1") + &month(4, "0.4", "0.3")))],
    );
    ask(&file, "", "q(30, 3), q(40, 4), q(35, 4)").ends(0).says("[0.2, 0.3, 0.35]");
    ask(&file, "", "q(30, 5)").ends(2);
    ask(&file, "", "q(30)").ends(2);
}

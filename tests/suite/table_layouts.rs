//! Rate tables in the layouts that publishers use.

use crate::support::{Folder, Run};

fn table(file: &str, options: &str) -> Run {
    Folder::with(&[("t.txt", file)]).run(&format!("table t.txt --format csv {options}"))
}

/// Its rows as `age,q`, parted by blanks.
#[track_caller]
fn rates(file: &str, options: &str) -> String {
    table(file, options).ends(0).out.lines().skip(1).collect::<Vec<_>>().join(" ")
}

/// Follows each option that a refusal offers, and gives the tables that they lead to.
#[track_caller]
fn offered(file: &str, cause: &str) -> Vec<String> {
    let refusal = table(file, "").ends(2).says(cause).err;
    let options = refusal.split('`').skip(1).step_by(2).filter(|option| option.starts_with("--"));
    options.map(|option| rates(file, option)).collect()
}

fn in_spec(file: &str, clauses: &str, lines: &str) -> Run {
    Folder::with(&[("t.csv", file), ("a.tet", &format!("table q = \"t.csv\" {clauses}\n{lines}"))]).run("run a.tet")
}

const SIDE_BY_SIDE: &str = "Age,Adult,,Age,Child\n18,0.4,,0,0.1\n19,0.5,,1,0.2\n20,0.6,,,\n";
const STACKED: &str = "year,sex,age,q\n2020,m,60,0.1\n2020,m,61,0.2\n2020,f,60,0.3\n2020,f,61,0.4\n";

#[test]
fn each_option_that_a_refusal_offers_gives_its_table() {
    let (first, second) = ("60,0.1 61,0.2", "60,0.3 61,0.4");
    let cases = [
        (STACKED, "told apart by `sex`"),
        (
            "Life table\n\nAge,Males,,,Females,\nx,mx,qx,,mx,qx\n60,0.15,0.1,,0.35,0.3\n61,0.25,0.2,,0.45,0.4\n",
            "C  Males qx",
        ),
        ("Alter;Männer;Männer\n60;0,1;0,3\n61;0,2;0,4\n", "from 60: 0,3  0,4"),
        ("Men\nage,q\n60,0.1\n61,0.2\n\nWomen\nage,q\n60,0.3\n61,0.4\n", "part 2, from line 8: Women"),
        ("Men,,Women,\n\nage,q,age,q\n60,0.1,60,0.3\n61,0.2,61,0.4\n", "D  Women: q"),
        (
            "Age,Sex,Dying,Expectation\n60,M,0.1,21.5\n61,M,0.2,20.5\n60,F,0.3,25.5\n61,F,0.4,24.5\n",
            "told apart by `Sex`",
        ),
        (
            "Made up, 1x1\n\n  Year  Age    mx   qx\n  2001   60  0.15  0.1\n  2001   61  0.25  0.2\n  2002   60  0.35  0.3\n  2002   61  0.45  0.4\n",
            "`Year`",
        ),
    ];
    for (file, cause) in cases {
        assert_eq!(offered(file, cause), [first, second], "{file}");
    }
    assert_eq!(offered("n,q\n1,0.1\n2,0.2\n", "may only count the rows"), ["1,0.1 2,0.2"]);
}

#[test]
fn each_block_has_its_own_ages() {
    assert_eq!(offered(SIDE_BY_SIDE, "E  Child  from 0"), ["18,0.4 19,0.5 20,0.6", "0,0.1 1,0.2"]);
    assert_eq!(rates(SIDE_BY_SIDE, "--cells D1:E3"), "0,0.1 1,0.2");
    assert_eq!(rates(SIDE_BY_SIDE, "--column E --ages A"), "18,0.1 19,0.2");
}

#[test]
fn ages_may_be_written_in_words() {
    assert_eq!(rates("Stand 2024\n;q(x)\n60 Jahre;0,1\n61 Jahre;0,2\n____\nQuelle: keine\n", ""), "60,0.1 61,0.2");
    assert_eq!(rates("age,q\n<= 1,0.1\n2,0.2\n3 and over,1\n", ""), "0,0.1 1,0.1 2,0.2 3,1");
    table("age,q\n60-64,0.1\n65-69,0.2\n", "").ends(2).says("use `lookup`");
}

#[test]
fn a_column_may_end_early_but_has_no_gap() {
    assert_eq!(rates("age,a,b\n98,0.3,0.1\n99,0.4,0.2\n100,NA,0.5\n", "--column a"), "98,0.3 99,0.4");
    table("age,a,b\n98,0.3,0.1\n99,NA,0.2\n100,1,0.5\n", "--column a").ends(2).says("line 3");
}

#[test]
fn a_spec_picks_rows_by_its_own_constants() {
    in_spec(STACKED, "where sex == wanted and year > 2019", "param wanted = \"f\"\nshow a = q(61)")
        .ends(0)
        .says("a = 0.4");
    in_spec(STACKED, "where sex == \"x\"", "").ends(2).says("`sex` has `m`, `f`");
}

#[test]
fn select_rates_and_the_table_under_them_are_one_table() {
    let about = |axes: &str, limits: &str| {
        format!("Scaling Factor:,0\nAxisName:,{axes}\nMin:,{limits}\nMax:,{limits}\nIncrement:,1,1\n\n")
    };
    let file = format!(
        "Table #,1\n{}Row\\Column,1,2\n40,0.1,0.2\n41,0.15,0.25\n42,0.2,0.3\n\nTable #,2\n{}Row\\Column,1\n42,0.4\n43,0.5\n44,1\n",
        about("Age,Duration", "40,1"),
        about("Age", "42")
    );
    let run =
        in_spec(&file, "", "show a = [q(40, 0), q(42, 1), q(42, 2), q(43)]").ends(0).says("[0.1, 0.25, 0.4, 0.5]");
    assert_eq!(run.err, "");
}

#[test]
fn what_a_select_table_leaves_open_is_said() {
    let file = "Age x,Duration 0,Durations 1+\n40,0.1,0.2\n41,0.15,0.25\n";
    assert_eq!(in_spec(file, "by attained_age", "show a = [q(41, 0), q(41, 1)]").ends(0).says("[0.15, 0.25]").err, "");
    in_spec(file, "column \"Duration 0\"", "show a = q(41, 1)").ends(0).says("this duration is ignored");
    in_spec("age,1,2\n40,0.1,0.2\n41,0.15,0.25\n", "by entry_age", "show a = q(42, 2)")
        .ends(0)
        .says("no ultimate rates");
}

#[test]
fn a_scale_by_calendar_year_may_be_negative() {
    let file = "age,2020,2021+\n60,0.01,-0.002\n61,0.011,0.001\n";
    in_spec(file, "", "show a = [q(60, 2021), q(61, 2020), q(61, 2050)]").ends(0).says("[-0.002, 0.011, 0.001]");
}

//! Properties of policies in force, over random products.

use proptest::prelude::*;
use tetens::Spec;

use crate::random_books::{Book, Policy, book};
use crate::support::{Folder, assert_close, seeded};

const RESERVES: [&str; 4] = ["reserve", "zillmer_reserve", "cost_reserve", "gross_reserve"];

/// Runs the spec with some lines for each policy, whose assertions must hold.
fn holds(book: &Book, lines: impl Fn(&Policy) -> String) -> Result<(), TestCaseError> {
    let spec = book.spec.clone() + &book.policies.iter().map(lines).collect::<String>();
    Spec::from_text(&spec).run().map(drop).map_err(|error| TestCaseError::fail(error.to_string()))
}

proptest! {
    #![proptest_config(seeded(24))]

    /// The line between anniversaries misses by a part of the year's interest and exits on the year's payments.
    #[test]
    fn the_linear_reserve_and_the_unearned_premium_are_close_to_the_exact_reserve(book in book(true)) {
        holds(&book, |policy| {
            let (c, Policy { sum, term, .. }) = (policy.call(), policy);
            let durations = [policy.duration, 0.01, 0.5, 1.04, term / 2.0 + 0.1, term - 0.3];
            let durations = &durations[..if policy.status == "active" { durations.len() } else { 1 }];
            let close = |t: &f64| format!(
                "assert {c}.reserve({t}) + {c}.unearned_premium({t}) == {c}.on(exact).reserve({t}) within 0.4% * {sum} + 1% * {c}.premium\n"
            );
            durations.iter().map(close).collect()
        })?;
    }

    #[test]
    fn on_its_own_basis_a_contract_is_unchanged(book in book(false)) {
        holds(&book, |policy| {
            let (c, Policy { sum, duration, .. }) = (policy.call(), policy);
            let values = RESERVES.iter().chain(&["benefits", "costs", "premium_annuity", "unearned_premium"]);
            let members = values.map(|name| format!("{name}({duration})")).chain(["premium", "gross_premium"].map(String::from));
            members.map(|member| format!("assert {c}.on(twin).{member} == {c}.{member} within 1e-12 * {sum}\n")).collect()
        })?;
    }

    /// `tetens test` also audits each printed formula.
    #[test]
    fn a_file_is_valued_as_its_contracts_are(
        book in book(false),
        basis in prop::sample::select(&["priced", "exact", "other"]),
        is_charged in any::<bool>(),
    ) {
        let charging = |policy: &Policy| if is_charged { format!(".charging({} / 9)", policy.sum) } else { String::new() };
        let shows = book.policies.iter().enumerate().flat_map(|(id, policy)| {
            let contract = format!("{}{}.on({basis})", policy.call(), charging(policy));
            let names = RESERVES.iter().chain(&["unearned_premium"]);
            names.map(move |name| format!("show {name}_{id} = {contract}.{name}({})\n", policy.duration))
        });
        let spec = book.spec.clone() + &shows.collect::<String>();
        let folder = Folder::with(&[("specs/a.tet", &spec), ("book.csv", &book.file(0.0))]);
        folder.run("test --bless").ends(0);
        let values = &folder.run("run specs/a.tet --format json").json()["values"];
        let charged = if is_charged { "--let gross_premium=sum/9" } else { "" };
        let options = format!("--let paid_up_at=stop {charged} --on {basis} --show unearned_premium -o -");
        let written = folder.run(&format!("value specs/a.tet book.csv {options}")).ends(0).out;
        let rows: Vec<Vec<&str>> = written.lines().map(|line| line.split(',').collect()).collect();
        assert_eq!(rows.len(), 1 + book.policies.len());
        for (row, policy) in rows[1..].iter().zip(&book.policies) {
            for (name, cell) in rows[0].iter().zip(row).filter(|(name, _)| name.ends_with("reserve") || name.starts_with("un")) {
                let expected = values[format!("{name}_{}", row[0])].as_f64().unwrap();
                assert_close(cell.parse::<f64>().unwrap() / policy.sum, expected / policy.sum, 1e-11);
            }
        }
    }
}

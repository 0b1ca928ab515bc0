//! No stage imports a later one.

use crate::support::ROOT;

/// The modules of `src/`, each after all that it may use. `docs/architecture.md` draws the same order.
const STAGES: [&str; 25] = [
    "stack",
    "decimal",
    "diagnostic",
    "world",
    "results",
    "solve",
    "actuarial",
    "input",
    "syntax",
    "compile",
    "evaluate",
    "kernel",
    "report",
    "explain",
    "export",
    "portfolio",
    "fund",
    "reconcile",
    "golden",
    "jobs",
    "pipeline",
    "host",
    "tasks",
    "editor",
    "api",
];

#[test]
fn no_stage_imports_a_later_one() {
    let (root, mut imports) = (format!("{ROOT}/src"), 0);
    for entry in walkdir::WalkDir::new(&root).into_iter().map(Result::unwrap) {
        let path = entry.path().strip_prefix(&root).unwrap();
        let module = path.with_extension("").iter().next().unwrap_or_default().to_string_lossy().into_owned();
        if path.extension().is_none_or(|ending| ending != "rs") || ["lib", "main", "cli"].contains(&module.as_str()) {
            continue;
        }
        let rank = |name: &str| {
            STAGES.iter().position(|stage| *stage == name).unwrap_or_else(|| panic!("`{name}` is no stage"))
        };
        for after in std::fs::read_to_string(entry.path()).unwrap().split("crate::").skip(1) {
            let end = after.find(|sign: char| if after.starts_with('{') { sign == '}' } else { !sign.is_alphabetic() });
            for used in after[..end.unwrap()].trim_start_matches('{').split(", ") {
                assert!(rank(used) <= rank(&module), "{} uses `{used}`", path.display());
                imports += 1;
            }
        }
    }
    assert!(imports > 300, "only {imports} imports were found");
}

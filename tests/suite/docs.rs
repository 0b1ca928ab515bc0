//! The examples in the README and in `docs/`.
//!
//! A fenced block whose info is `tet` is a spec that must run. A block with a file name after its
//! language is saved under that name. In a `console` block each `$ tetens` line is run where the
//! page's files lie, and must print the lines after it; `...` stands for any lines.

use std::path::Path;

use crate::support::{Folder, ROOT};

#[test]
fn every_example_runs_and_prints_what_its_page_says() {
    let root = Path::new(ROOT);
    let docs = walkdir::WalkDir::new(root.join("docs")).into_iter().map(|entry| entry.unwrap().into_path());
    let pages = docs.filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    let examples: usize = pages.chain([root.join("README.md")]).map(|page| try_page(&page)).sum();
    assert!(examples > 20, "only {examples} examples were found");
}

fn try_page(page: &Path) -> usize {
    println!("{}", page.display());
    let text = std::fs::read_to_string(page).unwrap().replace("\r\n", "\n");
    let folder = Folder::with(&[]);
    let mut examples = 0;
    for block in text.split("\n```").skip(1).step_by(2) {
        let (info, body) = block.split_once('\n').unwrap();
        match info.split(' ').collect::<Vec<_>>()[..] {
            [_, name] => folder.write(name, format!("{body}\n")),
            ["tet"] => {
                folder.write("example.tet", body);
                folder.run("run example.tet").ends(0);
            }
            ["console"] => body.split("$ tetens ").skip(1).for_each(|step| try_command(&folder, step)),
            _ => continue,
        }
        examples += 1;
    }
    examples
}

fn try_command(folder: &Folder, step: &str) {
    let (arguments, expected) = step.split_once('\n').unwrap_or((step, ""));
    let run = folder.run(arguments);
    let printed = run.out + &run.err;
    let shown = |text: &str| text.lines().filter(|line| !line.is_empty()).map(|line| format!("{line}\n")).collect();
    let (printed, expected): (String, String) = (shown(&printed), shown(expected));
    if !expected.contains("...\n") {
        return assert_eq!(printed, expected, "tetens {arguments}");
    }
    expected.split("...\n").fold(printed.as_str(), |rest, part| {
        rest.split_once(part).unwrap_or_else(|| panic!("tetens {arguments} does not print\n{part}\nbut\n{printed}")).1
    });
}

//! `tetens init`.

use std::path::PathBuf;

use super::outcome::{ExitStatus, Outcome};
use crate::host::{Machine, is_taken, print, remark, write_with_folders};
use crate::pipeline::{Compiled, Parameters};
use crate::report;

const SPEC: &str = "specs/tariff.tet";
const FILES: [(&str, &str); 2] = [
    ("policies.csv", include_str!("../../specs/examples/starter/policies.csv")),
    (SPEC, include_str!("../../specs/examples/starter/tariff.tet")),
];
const GOLDEN: &str = "golden/tariff.txt";

#[derive(clap::Args)]
pub struct Init {
    /// The folder, which is made if need be
    #[arg(default_value = ".")]
    folder: PathBuf,
}

impl Init {
    pub(super) fn execute(self) -> Outcome {
        let mut paths = FILES.iter().map(|(name, _)| *name).chain([GOLDEN]).map(|name| self.folder.join(name));
        if let Some(taken) = paths.find(|path| is_taken(path)) {
            return Err(format!("{} is already there, so nothing is written; name a new folder", taken.display()));
        }
        let results = Compiled::new(&Machine, SPEC.as_ref(), FILES[1].1, &Parameters::default()).run(&Machine);
        let printed = report::text(&results.sections);
        for (name, text) in FILES.into_iter().chain([(GOLDEN, printed.as_str())]) {
            let path = self.folder.join(name);
            write_with_folders(&path, text)?;
            print(&format!("wrote {}\n", crate::input::portable(&path)))?;
        }
        let go =
            if self.folder.as_os_str() == "." { String::new() } else { format!("  cd {}\n", self.folder.display()) };
        remark(&format!("\nTry:\n{go}  tetens run {SPEC}\n  tetens value {SPEC} policies.csv\n  tetens test\n"));
        Ok(ExitStatus::Done)
    }
}

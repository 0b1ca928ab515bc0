//! What to tell the user when a column is missing. No suggestion may lead to a wrong number.

use super::header::{Likeness, is_near_miss, likeness};
use super::{Problem, Reading, Records, shortened};

/// Our names for what is counted in years.
const IN_YEARS: [&str; 7] = ["duration", "age", "term", "pay", "deferral", "years", "guarantee"];

impl Records {
    /// The problem that a needed column is missing. `spare` are the columns that nothing else uses.
    pub fn missing(&self, name: &str, spare: &[usize]) -> Box<Problem> {
        let near = spare.iter().map(|column| self.heading(*column)).filter(|heading| is_near_miss(heading, name));
        let mut ways = near.filter_map(|heading| self.way_to(name, heading));
        let named = self.choices.wording("column", &format!("{name}=HEADING"));
        let advice = match (ways.next().filter(|_| ways.next().is_none()), self.can_derive) {
            (Some(way), _) => format!("add the column, or {way}"),
            (None, true) if name == "duration" && spare.is_empty() => {
                format!("add the column; or if all policies are new, add {}", self.choices.derivation(name, "0"))
            }
            (None, true) if IN_YEARS.contains(&name) => format!(
                "add the column, say which one has it in years with {named}, or work it out with {}",
                self.choices.derivation(name, "EXPR")
            ),
            (None, _) => format!("add the column, or say which one it is with {named}"),
        };
        let listed: Vec<String> =
            self.headings().iter().take(20).map(|heading| format!("`{}`", shortened(heading))).collect();
        self.of_header(
            format!("there is no column `{name}`"),
            format!("{advice}; the headings are {}", listed.join(", ")),
        )
    }

    /// How a heading that nearly names a column gives that column, if the heading tells.
    fn way_to(&self, name: &str, heading: &str) -> Option<String> {
        match likeness(heading, name) {
            Likeness::Same => Some(format!(
                "say which one it is with {}",
                self.choices.wording("column", &format!("{name}={heading}"))
            )),
            Likeness::InMonths if self.can_derive && IN_YEARS.contains(&name) => {
                Some(format!("turn its months into years with {}", self.years_from_months(name, heading)))
            }
            _ => None,
        }
    }

    fn years_from_months(&self, name: &str, heading: &str) -> String {
        self.choices.derivation(name, &format!("{} / 12", in_expression(heading)))
    }

    /// Fails if a spare column looks like `name`, whose default would otherwise be taken in silence.
    pub fn check_no_near_miss(&self, name: &str, spare: &[usize]) -> Reading<()> {
        let Some(near) = spare.iter().map(|column| self.name_of(*column)).find(|own| is_near_miss(own, name)) else {
            return Ok(());
        };
        let advice = match (likeness(near, name), self.way_to(name, near)) {
            (Likeness::Same, _) => {
                format!("if it is, add {}", self.choices.wording("column", &format!("{name}={near}")))
            }
            (_, Some(way)) => format!("if it is, {way}"),
            _ => format!("if `{name}` follows from it, say how with {}", self.choices.derivation(name, "EXPR")),
        };
        let hint = format!("{advice}; if not, add {}", self.choices.wording("ignore", near));
        Err(self.of_header(format!("the column `{near}` looks like `{name}`, which the file lacks"), hint))
    }

    /// For a column of years that the user has pointed to a heading of months.
    pub fn note_on_months(&self, name: &str) -> Option<String> {
        let heading = self.headings().get(self.column(name).ok()??)?;
        let says_months = heading
            .split(|sign: char| !sign.is_alphanumeric())
            .any(|word| word.len() > 2 && likeness(word, name) == Likeness::InMonths);
        (IN_YEARS.contains(&name) && (says_months || likeness(heading, name) == Likeness::InMonths)).then(|| {
            let way = self.years_from_months(name, heading);
            format!("{}: the column `{heading}` is read as years; if it holds months, write {way} instead", self.name)
        })
    }
}

/// How an expression names the column with this heading.
pub fn in_expression(heading: &str) -> String {
    let is_name =
        heading.starts_with(char::is_alphabetic) && heading.chars().all(|sign| sign.is_alphanumeric() || sign == '_');
    if is_name { heading.into() } else { format!("cell(\"{heading}\")") }
}

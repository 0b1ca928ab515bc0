//! A diff that marks the numbers that changed.

use similar::{Algorithm, DiffOp, capture_diff_slices};
use unicode_width::UnicodeWidthStr;

use super::tokens::{Token, tokens};
use crate::decimal::Decimal;
use crate::diagnostic::count_of;

/// Changed lines that are printed; the summary covers all.
const MOST_SHOWN: usize = 200;

/// `None` if the texts agree: to the letter or, with a relative `tolerance`, word for word with
/// numbers compared by value.
pub fn compare(golden: &str, actual: &str, tolerance: Option<f64>) -> Option<String> {
    if golden == actual {
        return None;
    }
    let (old, new) = (lines(golden), lines(actual));
    let mut report =
        DifferenceReport { tolerance, new: &new, text: String::new(), changed: 0, heading: None, numbers: Vec::new() };
    let pairs = pair_up(&old, &new);
    report.add_all(&old, &pairs, false);
    if report.changed == 0 {
        tolerance.is_none().then_some(())?;
        report.add_all(&old, &pairs, true);
        report.text += "  only spaces or line ends differ\n";
    }
    Some(report.finish())
}

struct GoldenLine<'a> {
    text: &'a str,
    tokens: Vec<Token<'a>>,
}

impl GoldenLine<'_> {
    /// What identifies a line even when its results change: its first word, and which of its other words are results.
    fn outline(&self) -> Vec<&str> {
        let is_result = |token: &Token| token.number.is_some() || token.text == "none";
        self.tokens
            .iter()
            .enumerate()
            .map(|(index, token)| if index > 0 && is_result(token) { "0" } else { token.word() })
            .collect()
    }

    fn is_rule(&self) -> bool {
        !self.tokens.is_empty() && self.tokens.iter().all(|token| token.word() == "-")
    }
}

fn lines(text: &str) -> Vec<GoldenLine<'_>> {
    text.lines().map(|text| GoldenLine { text, tokens: tokens(text) }).collect()
}

/// Each old line with its new one, by index; a line that came or went has no partner.
fn pair_up(old: &[GoldenLine], new: &[GoldenLine]) -> Vec<(Option<usize>, Option<usize>)> {
    let outlines = [old, new].map(|lines| lines.iter().map(GoldenLine::outline).collect::<Vec<_>>());
    let in_step = old.len() == new.len() && outlines[0].iter().zip(&outlines[1]).all(|(a, b)| a.get(1..) == b.get(1..));
    if in_step {
        return (0..old.len()).map(|index| (Some(index), Some(index))).collect();
    }
    let pairs = |operation: DiffOp| {
        let (mut old, mut new) = (operation.old_range(), operation.new_range());
        std::iter::from_fn(move || Some((old.next(), new.next())).filter(|pair| *pair != (None, None)))
    };
    capture_diff_slices(Algorithm::Myers, &outlines[0], &outlines[1]).into_iter().flat_map(pairs).collect()
}

/// One number that changed.
struct ChangedNumber {
    absolute: f64,
    relative: f64,
    /// The absolute change as the number is printed, and which number it is.
    amount: String,
    words: String,
}

struct DifferenceReport<'a> {
    tolerance: Option<f64>,
    new: &'a [GoldenLine<'a>],
    text: String,
    changed: usize,
    /// The rule of the grid whose heading was printed last.
    heading: Option<usize>,
    numbers: Vec<ChangedNumber>,
}

impl DifferenceReport<'_> {
    /// With `literally`, lines that differ only in their spaces count too.
    fn add_all(&mut self, old: &[GoldenLine], pairs: &[(Option<usize>, Option<usize>)], literally: bool) {
        let mut rule = None;
        for &(before, after) in pairs {
            let (old_line, new_line) = (before.map(|index| &old[index]), after.map(|index| &self.new[index]));
            match new_line {
                Some(line) if line.is_rule() => rule = after,
                Some(line) if line.tokens.is_empty() => rule = None,
                _ => {}
            }
            let marks = match (old_line, new_line) {
                (Some(old), Some(new)) if old.tokens.len() == new.tokens.len() => Some(self.marks(old, new, rule))
                    .filter(|marks| !marks.is_empty() || literally && old.text != new.text),
                _ => Some(String::new()),
            };
            if let Some(marks) = marks {
                self.show([before.zip(old_line), after.zip(new_line)], &marks, rule);
            }
        }
    }

    /// Carets under the tokens of `new` that changed. `rule` is that of the grid it is in.
    fn marks(&mut self, old: &GoldenLine, new: &GoldenLine, rule: Option<usize>) -> String {
        let mut marks = String::new();
        for (index, (before, after)) in old.tokens.iter().zip(&new.tokens).enumerate() {
            let values = before.value().zip(after.value());
            let same = match (values, self.tolerance) {
                (Some((a, b)), Some(tolerance)) => {
                    (a - b).abs() <= (tolerance + 2.0 * f64::EPSILON) * a.abs().max(b.abs())
                }
                _ => before.word() == after.word(),
            };
            if same {
                continue;
            }
            marks += &" ".repeat(new.text[..after.start].width().saturating_sub(marks.len()));
            marks += &"^".repeat(after.text.width());
            if let (Some((a, b)), Some((_, unit))) = (values, after.number) {
                let size = Decimal::of((a - b).abs().min(f64::MAX)).in_unit(unit).significant(4);
                self.numbers.push(ChangedNumber {
                    absolute: (a - b).abs(),
                    relative: if a == b { 0.0 } else { (a - b).abs() / a.abs() },
                    amount: size.general() + unit.sign(),
                    words: format!("{} from {} to {}", self.name_of(new, index, rule), before.text, after.text),
                });
            }
        }
        marks
    }

    /// `premium`, or `deferral: years at extra 25%`.
    fn name_of(&self, line: &GoldenLine, token: usize, rule: Option<usize>) -> String {
        let first = line.tokens[0].text;
        let heading = rule.filter(|rule| *rule >= 2).map(|rule| (&self.new[rule - 2], &self.new[rule - 1].tokens));
        match heading {
            Some((title, names)) if names.len() == line.tokens.len() => {
                format!("{}: {} at {} {first},", title.text, names[token].text, names[0].text)
            }
            _ => first.into(),
        }
    }

    fn show(&mut self, lines: [Option<(usize, &GoldenLine)>; 2], marks: &str, rule: Option<usize>) {
        self.changed += 1;
        if self.changed > MOST_SHOWN {
            return;
        }
        if std::mem::replace(&mut self.heading, rule) != rule {
            let heading = rule.map_or(&[][..], |rule| &self.new[rule.saturating_sub(2)..rule]);
            self.text += if self.changed > 1 { "\n" } else { "" };
            self.text.extend(heading.iter().map(|line| format!("          {}\n", line.text)));
        }
        for (sign, (index, line)) in ['-', '+'].into_iter().zip(lines).filter_map(|(sign, line)| Some((sign, line?))) {
            self.text += format!("{sign} {:>5} | {}", index + 1, line.text).trim_end();
            self.text.push('\n');
        }
        if !marks.is_empty() {
            self.text += &format!("        | {marks}\n");
        }
    }

    fn finish(mut self) -> String {
        if self.changed > MOST_SHOWN {
            self.text += &format!("  ... and {} more changed lines\n", self.changed - MOST_SHOWN);
        }
        let largest =
            |size: fn(&ChangedNumber) -> f64| self.numbers.iter().rev().max_by(|a, b| size(a).total_cmp(&size(b)));
        let (Some(absolute), Some(relative)) = (largest(|change| change.absolute), largest(|change| change.relative))
        else {
            return self.text;
        };
        let share = match relative.relative {
            share if share.is_finite() => Decimal::of(share).significant(4).general(),
            _ => "without bound".into(),
        };
        format!(
            "{}\n  {} changed\n  largest absolute change: {} ({})\n  largest relative change: {share} ({})\n",
            self.text,
            count_of(self.numbers.len(), "number"),
            absolute.amount,
            absolute.words,
            relative.words,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::compare;

    const GOLDEN: &str = "premium = 39.68‰\n\nterms\nn     k\n-  ----\n1  9.99\n2  none\n";

    #[test]
    fn marks_numbers_and_names_the_largest_changes() {
        let diff =
            compare(GOLDEN, "premium = 37.50‰\n\nterms\nn      k\n-  -----\n1  10.01\n2   none\n", None).unwrap();
        assert!(diff.contains("+     1 | premium = 37.50‰\n        |           ^^^^^^\n"), "{diff}");
        assert!(diff.contains("largest absolute change: 0.02 (terms: k at n 1, from 9.99 to 10.01)"), "{diff}");
        assert!(diff.contains("largest relative change: 0.05494 (premium from 39.68‰ to 37.50‰)"), "{diff}");
    }

    #[test]
    fn a_tolerance_forgives_numbers_and_their_widths_but_nothing_else() {
        let wider = "premium = 39.68‰\n\nterms\nn      k\n-  -----\n1  10.00\n2   none\n";
        assert_eq!(compare(GOLDEN, wider, Some(0.002)), None);
        assert!(compare(GOLDEN, wider, Some(0.0005)).is_some());
        for changed in
            [GOLDEN.replace("none", "3.00"), GOLDEN.replace("premium", "reserve"), GOLDEN.replace("2  none\n", "")]
        {
            assert!(compare(GOLDEN, &changed, Some(0.5)).is_some(), "{changed}");
        }
    }

    #[test]
    fn the_default_is_exact() {
        assert!(compare("a = 1.0\n", "a = 1.00\n", None).is_some());
        assert!(compare("a = 1\n", "a  = 1\n", None).unwrap().contains("only spaces"));
    }
}

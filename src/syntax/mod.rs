//! Text to a tree with spans.

mod accounts;
pub mod cursor;
mod expression_tree;
mod expressions;
mod files;
mod format;
mod grammar;
mod layout;
mod mistakes;
mod products;
mod reader;
mod statements;
pub mod tree;

use crate::diagnostic::{Diagnostic, FileId};
pub use format::formatted;
use reader::{Reader, Rule};

/// Lines with mistakes are reported, and stay in the tree as broken ones.
pub fn parse(file: FileId, text: &str, mistakes: &mut Vec<Diagnostic>) -> tree::File {
    let (lines, comments) = layout::lines(file, text, mistakes);
    let mut reader = Reader::new(file, text, mistakes);
    tree::File { statements: lines.iter().map(|line| reader.statement(line)).collect(), lines, comments }
}

/// Where the statements of a text stand, and the lines of their blocks.
pub fn lines(file: FileId, text: &str) -> Vec<tree::Line> {
    layout::lines(file, text, &mut Vec::new()).0
}

/// A text that is one expression, such as the value of `--set`.
pub fn parse_value(file: FileId, text: &str, mistakes: &mut Vec<Diagnostic>) -> Option<tree::Expr> {
    let before = mistakes.len();
    layout::lines(file, text, mistakes);
    if mistakes.len() > before {
        return None;
    }
    Reader::new(file, text, mistakes).read(Rule::lone_value, 0..text.len(), Reader::expression)
}

#[cfg(test)]
mod tests {
    use super::tree::{BrokenLine, Statement};
    use crate::diagnostic::{Code, Sources, Span};

    #[test]
    fn the_tree_keeps_comments_and_broken_lines() {
        let text = "# top\nlet a = \"#\" +  # why }\n  1\nlet b = = 2\nbasis c {\n  interest 3%  # slip }\n}\n";
        let (mut sources, mut mistakes) = (Sources::default(), Vec::new());
        let file = super::parse(sources.add("a.tet", text), text, &mut mistakes);
        let at = |span: Span| &text[span.bytes()];
        assert_eq!(mistakes.iter().map(|mistake| mistake.code).collect::<Vec<_>>(), [Code::Syntax; 2]);
        assert_eq!(file.comments.iter().copied().map(at).collect::<Vec<_>>(), ["# top", "# why }", "# slip }"]);
        assert!(matches!(&file.statements[1], Statement::Broken(BrokenLine { name: Some(name) }) if name.text == "b"));
        assert_eq!([file.lines[1].span, file.lines[2].block[0].span].map(at), ["let b = = 2", "interest 3%"]);
        let Statement::Basis(basis) = &file.statements[2] else { panic!("the basis is lost") };
        assert!(basis.block.broken.len() == 1 && at(basis.block.span).ends_with("\n}"));
        sources.note_comments(file.comments);
        assert_eq!(sources.quote(file.lines[0].span), "let a = \"#\" + 1");
    }
}

//! The `portfolio` statement.

use super::declared::Syntax;

use super::names::Scope;
use super::program::{Definition, ItemId, Node, Portfolio};
use super::{Compiler, Kind, Signature};

use crate::diagnostic::{Code, Diagnostic};
use crate::syntax::tree;

impl Compiler<'_> {
    /// What calling a portfolio takes: a basis, or by name any parameters of bases.
    pub(super) fn revaluation(&self, has_arguments: bool) -> Signature {
        let of_bases = self.declared.iter().filter_map(|declared| match declared.syntax {
            Syntax::Basis(basis) => Some(&basis.parameters),
            _ => None,
        });
        let mut names: Vec<&str> =
            of_bases.flatten().map(|parameter| parameter.name.text.as_str()).filter(|name| *name != "basis").collect();
        names.sort_unstable();
        names.dedup();
        if has_arguments { Signature::of(&[], &["basis"], &names) } else { Signature::of(&["basis"], &[], &[]) }
    }

    pub(super) fn portfolio(&mut self, mut scope: Scope, id: ItemId, written: &tree::Portfolio) -> (Definition, Kind) {
        let path = self.units[self.declared[id.index()].unit].origin.resolve(&written.source.text);
        self.sources.note_input(&path);
        let product =
            match written.product.as_ref().map(|name| (self.name(&mut scope, &name.text, name.span), name.span)) {
                None => None,
                Some(((_, Kind::Product(product)), _)) if !self.is_account(product) => Some(product),
                Some(((_, Kind::Function(projection)), _)) if self.is_projection(projection) => Some(projection),
                Some(((Node::Broken, _), _)) => return (Definition::Broken, Kind::Portfolio),
                Some((_, place)) => {
                    self.report(
                        Diagnostic::error(Code::WrongKind { involves_text: false }, place, "this is not a product")
                            .hint("name one that is declared with `product`"),
                    );
                    return (Definition::Broken, Kind::Portfolio);
                }
            };
        let rows = self.row_rules(&scope, &written.derived, &written.conditions);
        let kind = product.filter(|id| self.is_projection(*id)).map_or(Kind::Portfolio, Kind::Projected);
        let portfolio = Portfolio { path, product, choices: written.choices.clone(), dates: written.dates, rows };
        (Definition::Portfolio(portfolio.into()), kind)
    }
}

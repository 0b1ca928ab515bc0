//! Portfolios and their members.

use std::sync::LazyLock;

use super::declarations::Syntax;
use super::members::find;
use super::names::Scope;
use super::program::{Definition, ItemId, Node, Portfolio};
use super::{Compiler, Kind, Signature};
use crate::actuarial::FIGURES;
use crate::diagnostic::{Code, Diagnostic};
use crate::syntax::tree;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortfolioMember {
    Policies,
    /// Of one of the [`FIGURES`].
    Total(usize),
    Method(MethodName),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MethodName {
    Lidstone,
    LeepinZ,
    T,
    LeepinT,
    Ruch,
    Humbert,
}

impl MethodName {
    pub const ALL: [(&'static str, Self); 6] = [
        ("lidstone", Self::Lidstone),
        ("leepin_z", Self::LeepinZ),
        ("t", Self::T),
        ("leepin_t", Self::LeepinT),
        ("ruch", Self::Ruch),
        ("humbert", Self::Humbert),
    ];

    pub fn signature(self) -> &'static Signature {
        static SIGNATURES: LazyLock<[Signature; 4]> = LazyLock::new(|| {
            [
                Signature::of(&[], &["growth"], &["weights"]),
                Signature::of(&[], &[], &["weights"]),
                Signature::of(&["horizon"], &[], &[]),
                Signature::default(),
            ]
        });
        &SIGNATURES[match self {
            Self::Lidstone => 0,
            Self::T => 1,
            Self::LeepinZ | Self::LeepinT | Self::Ruch => 2,
            Self::Humbert => 3,
        }]
    }
}

impl PortfolioMember {
    pub fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let totals = FIGURES.into_iter().enumerate().map(|(index, name)| (name, Self::Total(index)));
        [("policies", Self::Policies)]
            .into_iter()
            .chain(totals)
            .chain(MethodName::ALL.map(|(name, method)| (name, Self::Method(method))))
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|(own, _)| *own == name).map(|(_, member)| member)
    }
}

/// A member of what a method gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GroupingMember {
    Estimate,
    Exact,
    Deviation,
    MeanAge,
    Uncovered,
}

impl GroupingMember {
    pub const ALL: [(&'static str, Self); 5] = [
        ("estimate", Self::Estimate),
        ("exact", Self::Exact),
        ("deviation", Self::Deviation),
        ("mean_age", Self::MeanAge),
        ("uncovered", Self::Uncovered),
    ];

    pub fn named(name: &str) -> Option<Self> {
        find(&Self::ALL, name)
    }

    pub fn signature(self) -> &'static Signature {
        static SIGNATURES: LazyLock<[Signature; 3]> = LazyLock::new(|| {
            [Signature::of(&[], &["group"], &[]), Signature::of(&["group"], &[], &[]), Signature::default()]
        });
        &SIGNATURES[match self {
            Self::Estimate | Self::Exact | Self::Deviation => 0,
            Self::MeanAge => 1,
            Self::Uncovered => 2,
        }]
    }
}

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

    pub(super) fn portfolio(&mut self, mut scope: Scope, id: ItemId, written: &tree::Portfolio) -> Definition {
        let path = self.units[self.declared[id.index()].unit].origin.resolve(&written.source.text);
        self.sources.note_deferred_input(&path);
        let product =
            match written.product.as_ref().map(|name| (self.name(&mut scope, &name.text, name.span), name.span)) {
                None => None,
                Some(((_, Kind::Product(product)), _)) if !self.is_account(product) => Some(product),
                Some(((Node::Broken, _), _)) => return Definition::Broken,
                Some((_, place)) => {
                    self.report(
                        Diagnostic::error(Code::WrongKind { involves_text: false }, place, "this is not a product")
                            .hint("name one that is declared with `product`"),
                    );
                    return Definition::Broken;
                }
            };
        Definition::Portfolio(
            Portfolio { path, product, choices: written.choices.clone(), dates: written.dates }.into(),
        )
    }
}

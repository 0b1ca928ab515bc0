//! What could be typed at a place.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use gen_lsp_types::{CompletionItem, CompletionItemKind, CompletionItemTextEdit, Documentation, TextEdit};

use super::analysis::Analysis;
use super::descriptions::{Description, markdown};
use crate::actuarial::states::Graph;
use crate::compile::index::{Family, Meant, Offer, OfferRole, PROBE};
use crate::compile::program::{Basis, Definition, Program};
use crate::host::Workspace;
use crate::input::{BUNDLED_TABLES, STANDARD_MODULES};
use crate::syntax::cursor::{Cursor, Slot};
use crate::syntax::tree::{ExprKind, Product, Statement};

struct Completion {
    name: String,
    role: OfferRole,
    description: Description,
}

impl Completion {
    fn plain(name: &str, role: OfferRole) -> Self {
        Self { name: name.into(), role, description: Description::default() }
    }

    fn typed(&self) -> String {
        if self.role == OfferRole::Argument { format!("{}: ", self.name) } else { self.name.clone() }
    }
}

/// The bytes of the word at a place of a text, and all that could stand for it.
pub fn completions(world: &Workspace, path: &Path, text: &str, at: usize) -> (Range<usize>, Vec<String>) {
    let (word, all) = find(&Analysis::new(&world.anew(), &Arc::default(), path, text), at);
    (word, all.iter().map(Completion::typed).collect())
}

pub fn items(analysis: &Analysis, at: usize) -> Vec<CompletionItem> {
    let (word, all) = find(analysis, at);
    let range = analysis.own().lines.range(word.start..at.max(word.start));
    let item = |(place, own): (usize, Completion)| CompletionItem {
        kind: Some(match own.role {
            OfferRole::Argument => CompletionItemKind::Field,
            OfferRole::Label => CompletionItemKind::EnumMember,
            OfferRole::Member => CompletionItemKind::Property,
            OfferRole::Name => CompletionItemKind::Variable,
            OfferRole::Keyword => CompletionItemKind::Keyword,
        }),
        sort_text: Some(format!("{place:05}")),
        text_edit: Some(CompletionItemTextEdit::TextEdit(TextEdit { range, new_text: own.typed() })),
        detail: own.description.code.lines().next().map(String::from),
        documentation: (!own.description.words.is_empty())
            .then(|| Documentation::MarkupContent(markdown(own.description.words))),
        label: own.name,
        ..CompletionItem::default()
    };
    all.into_iter().enumerate().map(item).collect()
}

fn find(analysis: &Analysis, at: usize) -> (Range<usize>, Vec<Completion>) {
    let (text, cursor) = (analysis.text(), Cursor::new(analysis.text(), at));
    let (mut word, mut all) = (cursor.word.clone(), Vec::new());
    match cursor.slot() {
        Slot::Nothing => {}
        Slot::Module => all.extend(STANDARD_MODULES.iter().map(|(name, _)| Completion::plain(name, OfferRole::Name))),
        Slot::TableSource => {
            word.start = text[..word.start].trim_end_matches(|sign: char| sign.is_alphanumeric() || sign == '-').len();
            all.extend(BUNDLED_TABLES.iter().map(|table| Completion::plain(table.name, OfferRole::Name)));
        }
        Slot::Other => {
            for text in [cursor.with_argument(PROBE), cursor.with_name(PROBE)].into_iter().flatten() {
                let probed = analysis.with_text(&text);
                let described = |Offer { name, meant, role }: &Offer| Completion {
                    description: Description::of(&probed, name, *meant),
                    ..Completion::plain(name, *role)
                };
                let offers = probed.compiled.program.index.offers.iter().filter(|offer| offer.name != "_being_typed");
                let start = all.len();
                all.extend(offers.clone().filter(|offer| offer.meant != Meant::BuiltIn(Family::Plain)).map(described));
                all.extend(offers.filter(|offer| offer.meant == Meant::BuiltIn(Family::Plain)).map(described));
                all[start..].sort_by_key(|own| own.role);
            }
            let keywords = if cursor.follows_a_dot() { Vec::new() } else { cursor.keywords() };
            all.extend(keywords.iter().map(|word| Completion::plain(word, OfferRole::Keyword)));
        }
        slot => {
            let labels = labels(&analysis.with_text(&cursor.without_line()), cursor.heading, slot);
            all.extend(labels.iter().map(|name| Completion::plain(name, OfferRole::Label)));
            all.extend(
                cursor
                    .keywords()
                    .iter()
                    .filter(|word| !["if", "solve"].contains(&word.as_str()))
                    .map(|word| Completion::plain(word, OfferRole::Keyword)),
            );
        }
    }
    let mut seen = rustc_hash::FxHashSet::default();
    all.retain(|own| seen.insert(own.typed()));
    (word, all)
}

/// The causes or the states of the basis that a block is about, or else those of all bases.
fn labels(analysis: &Analysis, heading: Option<usize>, slot: Slot) -> Vec<String> {
    let (program, statements) =
        (&analysis.compiled.program, analysis.parsed.units.iter().flat_map(|unit| &unit.statements));
    let is_here = |span: crate::diagnostic::Span| span.file == analysis.own().id && Some(span.bytes().start) == heading;
    let mut own = None;
    for statement in statements {
        match statement {
            // One that is being written may not compile yet, but its states can be read off its lines.
            Statement::Basis(basis) if is_here(basis.block.span) && basis.parent.is_none() => {
                return basis.labels().map(|name| name.text.clone()).collect();
            }
            Statement::Product(Product { basis: Some(basis), block, .. }) if is_here(block.span) => {
                let callee = if let ExprKind::Call(callee, _) = &basis.kind { callee } else { basis };
                own = if let ExprKind::Name(name) = &callee.kind { basis_named(program, name) } else { None };
            }
            _ => {}
        }
    }
    let all = program
        .items
        .iter()
        .filter_map(|item| if let Definition::Basis(basis) = &item.definition { Some(&**basis) } else { None });
    let mut names = Vec::new();
    for basis in own.map_or_else(|| all.collect(), |own| vec![own]) {
        let graph = basis.graph.as_deref().into_iter();
        let causes =
            basis.causes.clone().unwrap_or_else(|| basis.decrements.iter().map(|own| own.cause.clone()).collect());
        names.extend(causes.into_iter().filter(|_| slot != Slot::State));
        match slot {
            Slot::State => names.extend(graph.flat_map(Graph::state_names).map(|(name, _)| name.to_owned())),
            Slot::Exit => names.extend(graph.flat_map(Graph::event_names).map(|(name, _)| name.to_owned())),
            _ => {}
        }
    }
    names
}

fn basis_named<'p>(program: &'p Program, name: &str) -> Option<&'p Basis> {
    if let Definition::Basis(basis) = &program.item(program.find(name)?).definition { Some(basis) } else { None }
}

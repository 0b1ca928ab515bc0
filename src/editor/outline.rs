//! The declarations of a text, and those within their blocks.

use gen_lsp_types::{DocumentSymbol, SymbolKind};

use super::analysis::Analysis;
use crate::diagnostic::Span;
use crate::syntax::tree::{AccountLine, Definition, Expr, ExprKind, GridLine, Name, ProductLine, Statement};

pub fn outline(analysis: &Analysis) -> Vec<DocumentSymbol> {
    let statements = analysis.parsed.units.last().into_iter().flat_map(|unit| &unit.statements);
    let mut symbols = Vec::new();
    for (statement, line) in statements.zip(&analysis.own().statements) {
        let names = match statement {
            Statement::Search(Expr { kind: ExprKind::Search { unknowns, .. }, .. }, ..) => {
                unknowns.iter().map(|unknown| &unknown.name).collect()
            }
            _ => Vec::from_iter(statement.name()),
        };
        let inner = members(statement).into_iter().filter_map(|(name, kind)| {
            Some(symbol(analysis, name, kind, analysis.lines_around(name.span)?[1].span, Vec::new()))
        });
        let inner: Vec<_> = inner.collect();
        symbols
            .extend(names.into_iter().map(|name| symbol(analysis, name, kind(statement), line.whole(), inner.clone())));
    }
    symbols
}

fn kind(statement: &Statement) -> SymbolKind {
    match statement {
        Statement::Let(definition) => of_let(definition).1,
        Statement::Param(..) => SymbolKind::Constant,
        Statement::Table(_) | Statement::Lookup(_) | Statement::Portfolio(_) => SymbolKind::Array,
        Statement::Basis(_) => SymbolKind::Interface,
        Statement::Product(_) | Statement::Account(_) => SymbolKind::Class,
        Statement::Grid(_) | Statement::Projection(_) => SymbolKind::Struct,
        _ => SymbolKind::Variable,
    }
}

fn of_let(definition: &Definition) -> (&Name, SymbolKind) {
    (&definition.name, if definition.parameters.is_some() { SymbolKind::Function } else { SymbolKind::Variable })
}

fn members(statement: &Statement) -> Vec<(&Name, SymbolKind)> {
    match statement {
        Statement::Basis(basis) => basis.labels().map(|name| (name, SymbolKind::EnumMember)).collect(),
        Statement::Product(product) => (product.block.lines.iter())
            .filter_map(|(line, _)| if let ProductLine::Let(own) = line { Some(of_let(own)) } else { None })
            .collect(),
        Statement::Account(account) => (account.block.lines.iter())
            .filter_map(|(line, _)| if let AccountLine::Let(own) = line { Some(of_let(own)) } else { None })
            .collect(),
        Statement::Grid(grid) | Statement::Projection(grid) => (grid.block.lines.iter())
            .filter_map(|(line, _)| match line {
                GridLine::Let(own) => Some(of_let(own)),
                GridLine::Column(own) | GridLine::Total(own) | GridLine::Figure(own) => {
                    Some((&own.name, SymbolKind::Field))
                }
                GridLine::Assert(_) => None,
            })
            .collect(),
        _ => Vec::new(),
    }
}

#[expect(deprecated, reason = "the protocol's type has a field that is")]
fn symbol(
    analysis: &Analysis,
    name: &Name,
    kind: SymbolKind,
    whole: Span,
    children: Vec<DocumentSymbol>,
) -> DocumentSymbol {
    let word = analysis.compiled.sources.at(whole).split_whitespace().next().filter(|word| *word != name.text);
    DocumentSymbol {
        name: name.text.clone(),
        detail: word.map(String::from),
        kind,
        tags: None,
        deprecated: None,
        range: analysis.range(whole),
        selection_range: analysis.range(name.span),
        children: Some(children).filter(|children| !children.is_empty()),
    }
}

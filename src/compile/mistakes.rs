//! The messages about members and bases that both the compiler and the evaluator give.

use super::Kind;
use super::members::{AccountMember, BasisMember, ContractMember, GroupingMember, PortfolioMember, RiskMember};
use super::program::{Definition, Item, Name};
use crate::diagnostic::{Code, Diagnostic, Span, did_you_mean, nearest};

/// `owner` is the product or the grid, where that is known.
pub fn no_such_member(kind: Kind, owner: Option<&Item>, name: &Name) -> Diagnostic {
    let own = owner.iter().flat_map(|owner| &owner.members).map(|(name, _)| name.as_str());
    let is_slip_for = |own: &str| nearest(&name.text, [own]).is_some();
    let hint = match kind {
        Kind::Contract(_) => {
            // The list is in users' golden files, so a member that gives way is offered only for a slip of it.
            let is_offered = |(own, member): &(&str, ContractMember)| !member.gives_way() || is_slip_for(own);
            did_you_mean(
                &name.text,
                own.chain(ContractMember::all().filter(is_offered).map(|(name, _)| -> &str { name })),
            )
        }
        Kind::UncalledBasis(_) | Kind::Basis(_) => did_you_mean(&name.text, BasisMember::ALL.map(|(name, _)| name)),
        Kind::Account(_) => did_you_mean(&name.text, own.chain(AccountMember::ALL.map(|(name, _)| name))),
        Kind::Portfolio => {
            let names = PortfolioMember::all().map(|(name, _)| -> &str { name });
            did_you_mean(
                &name.text,
                names.filter(|own| {
                    !["on", "unearned_premium", "payout", "loss", "gross_loss"].contains(own) || is_slip_for(own)
                }),
            )
        }
        Kind::Risk => did_you_mean(&name.text, RiskMember::ALL.map(|(name, _)| name)),
        Kind::Grouping => did_you_mean(&name.text, GroupingMember::ALL.map(|(name, _)| name)),
        Kind::Grid(_) | Kind::Projection(_) | Kind::Projected(_) => did_you_mean(&name.text, own),
        Kind::Row(_) => {
            let lookup = owner
                .and_then(|owner| if let Definition::Lookup(lookup) = &owner.definition { Some(lookup) } else { None });
            did_you_mean(&name.text, lookup.iter().flat_map(|lookup| &lookup.data.members).map(String::as_str))
        }
        Kind::Lookup(_) => format!("call it with its keys first, as in `name(key).{}`", name.text).into(),
        Kind::Product(_) => format!("call the product first, as in `name(age: 30).{}`", name.text).into(),
        Kind::Table => "a table gives rates, as in `name(x)`; members belong to a basis".into(),
        _ => "only contracts, accounts, portfolios, bases and grids have members".into(),
    };
    let code = if kind.is_plain() { kind.mismatch() } else { Code::UnknownName };
    Diagnostic::error(code, name.span, format!("{} has no member `{}`", kind.noun(), name.text)).hint(hint)
}

pub fn takes_no_arguments(name: &Name) -> Diagnostic {
    Diagnostic::error(Code::WrongArguments, name.span, format!("`{}` takes no arguments", name.text))
        .hint("remove the brackets after it")
}

pub fn no_such_cause<'a>(
    basis: &str,
    causes: impl IntoIterator<Item = &'a str>,
    cause: &str,
    place: Span,
) -> Diagnostic {
    Diagnostic::error(Code::UnknownName, place, format!("basis `{basis}` has no decrement `{cause}`"))
        .hint(did_you_mean(cause, causes))
}

pub fn no_basis(product: &str, call: Span) -> Diagnostic {
    Diagnostic::error(Code::WrongArguments, call, format!("`{product}` has no basis of its own"))
        .hint("add an argument such as `basis: standard`")
}

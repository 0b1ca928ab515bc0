//! What could stand where the compiler has met the [`PROBE`].

use super::index::{Family, Meant, Offer, OfferRole, PROBE};
use super::names::{Meaning, Scope};
use super::program::Argument;
use super::{Compiler, Kind, Signature};
use crate::diagnostic::Span;

impl Compiler<'_> {
    fn offer(&mut self, role: OfferRole, names: impl IntoIterator<Item = (String, Meant)>) {
        if let Some(index) = &mut self.index {
            let names = names.into_iter().filter(|(name, _)| !name.is_empty() && !name.starts_with(PROBE));
            index.offers.extend(names.map(|(name, meant)| Offer { name, meant, role }));
        }
    }

    /// Each name that there is, is tried as if it had been written.
    pub(super) fn offer_names(&mut self, scope: &Scope, place: Span) {
        let owner = scope.block();
        let members = owner.map(|owner| self.members_of(self.made_by(owner))).unwrap_or_default();
        let globals = self.own_names.keys().chain(self.standard_names.keys()).map(|name| name.to_string());
        let names: Vec<String> = (scope.names().map(String::from))
            .chain(owner.iter().flat_map(|id| self.declared[id.index()].syntax.key_names()).map(|key| key.text.clone()))
            .chain(members.iter().map(|(name, _)| name.clone()))
            .chain(globals)
            .chain(Family::Plain.names().into_iter().chain(["maturity"]).map(String::from))
            .collect();
        for name in names {
            let meant = match self.resolve(scope, &name, place) {
                Some(Meaning::OfThis(_)) => members.iter().find(|(own, _)| *own == name).map(|(_, meant)| *meant),
                Some(meaning) => self.meant_by(scope, &name, &meaning).pop(),
                None => (name == "integral").then_some(Meant::BuiltIn(Family::Plain)),
            };
            self.offer(OfferRole::Name, meant.map(|meant| (name, meant)));
        }
    }

    pub(super) fn offer_members(&mut self, kind: Kind) {
        self.offer(OfferRole::Member, self.members_of(kind));
    }

    /// If the probe names an argument, the parameters that no other argument is for.
    pub(super) fn offer_arguments(&mut self, signature: &Signature, arguments: &[Argument]) {
        if self.index.is_some() && arguments.iter().flat_map(|each| &each.label).any(|label| label.text == PROBE) {
            let given: Vec<_> =
                arguments.iter().enumerate().filter_map(|(at, each)| signature.slot(at, each)).collect();
            let open = signature.names.iter().enumerate().filter(|(slot, _)| !given.contains(slot));
            self.offer(OfferRole::Argument, open.map(|(_, name)| (name.clone(), Meant::BuiltIn(Family::Other))));
        }
    }
}

//! The rules for premiums and reserves, from a contract's present values.

use super::{Measure, Quantity};

/// A part of what a contract pays or receives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Payments {
    /// For a premium of 1.
    Premiums,
    Benefits,
    /// Acquisition, collection and administration together.
    Costs,
    Administration,
}

/// What a level premium pays for. Each kind has a reserve of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PremiumKind {
    Net,
    Zillmer,
    Gross,
    /// The loading for administration, whose reserve is the cost reserve (Humbert 1949, formula 1).
    Loading,
}

impl Payments {
    pub const ALL: [Self; 4] = [Self::Premiums, Self::Benefits, Self::Costs, Self::Administration];

    /// That of its present value, as a step of the working.
    pub fn name(self) -> &'static str {
        ["premium_annuity", "benefits", "costs", "administration"][self as usize]
    }

    /// Those whose present value a measure is.
    pub fn of(measure: Measure) -> Option<Self> {
        match measure {
            Measure::Benefits => Some(Self::Benefits),
            Measure::PremiumAnnuity => Some(Self::Premiums),
            Measure::Costs => Some(Self::Costs),
            _ => None,
        }
    }
}

impl PremiumKind {
    pub const ALL: [Self; 4] = [Self::Net, Self::Zillmer, Self::Gross, Self::Loading];

    /// That of the premium, as a step of the working.
    pub fn name(self) -> &'static str {
        ["premium", "zillmer_premium", "gross_premium", "loading"][self as usize]
    }

    /// The kind whose reserve a measure is.
    pub fn of_reserve(measure: Measure) -> Option<Self> {
        match measure {
            Measure::Reserve => Some(Self::Net),
            Measure::ZillmerReserve => Some(Self::Zillmer),
            Measure::GrossReserve => Some(Self::Gross),
            Measure::CostReserve => Some(Self::Loading),
            _ => None,
        }
    }
}

/// The equivalence principle: the level premium that pays for `outgo`, where a premium of 1 is worth `annuity`.
pub fn equivalence<Q: Quantity>(outgo: Q, annuity: Q) -> Q {
    outgo / annuity
}

/// Present values at whole durations, and the premiums and reserves that follow from them.
///
/// The present values may come from commutation columns, from a portfolio's tables or from a workbook's cells. Each
/// is for a policy in force, just before what falls due then. A contract without premiums has premiums of 0.
pub trait Valuation<Q: Quantity> {
    fn present_value(&self, payments: Payments, t: usize) -> Q;

    fn has_premiums(&self) -> bool;

    /// Z, the part of the acquisition costs that is zillmered.
    fn zillmered(&self) -> Q;

    /// The [`Self::equivalent_premium`], from wherever it is kept.
    fn premium(&self, kind: PremiumKind) -> Q;

    /// The present value of what a kind of premium has still to pay for.
    #[inline(always)]
    fn outgo(&self, kind: PremiumKind, t: usize) -> Q {
        match kind {
            PremiumKind::Net | PremiumKind::Zillmer => self.present_value(Payments::Benefits, t),
            PremiumKind::Gross => self.present_value(Payments::Benefits, t) + self.present_value(Payments::Costs, t),
            PremiumKind::Loading => self.present_value(Payments::Administration, t),
        }
    }

    #[inline]
    fn equivalent_premium(&self, kind: PremiumKind) -> Q {
        if !self.has_premiums() {
            return Q::from(0.0);
        }
        let outgo = self.outgo(kind, 0);
        let outgo = if kind == PremiumKind::Zillmer { outgo + self.zillmered() } else { outgo };
        equivalence(outgo, self.present_value(Payments::Premiums, 0))
    }

    /// The prospective reserve: what is still to be paid, less the premiums that are still to come.
    #[inline(always)]
    fn reserve(&self, kind: PremiumKind, t: usize) -> Q {
        self.outgo(kind, t).less(self.premium(kind) * self.present_value(Payments::Premiums, t))
    }
}

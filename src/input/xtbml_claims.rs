//! XTbML tables of claim termination, which go by the time since the claim began and by the age then.

use std::collections::BTreeMap;

use super::OLDEST;
use super::xtbml::{ContentKind, Dimension, Read, TableElement, key};
use crate::actuarial::{ClaimRates, RateTable, SecondAxis};

impl TableElement<'_> {
    /// The word for its periods, and whether the ages are its inner axis; `None` if it has other axes.
    pub(super) fn claim_axes(&self) -> Option<(&'static str, bool)> {
        match self.declared[..] {
            _ if !self.nested => None,
            [Some(Dimension::Period(period)), Some(Dimension::Age)] => Some((period, true)),
            [Some(Dimension::Year | Dimension::Duration), Some(Dimension::Age)] => Some(("year", true)),
            [Some(Dimension::Age), Some(Dimension::Period(period))] => Some((period, false)),
            _ => None,
        }
    }

    pub(super) fn claims(&self, (period, has_inner_ages): (&'static str, bool)) -> Read<RateTable> {
        let mut rates = BTreeMap::new();
        for axis in Self::outer_axes(self.node) {
            let outer = key(axis, OLDEST)?;
            for cell in self.cells(axis, ContentKind::Rates)? {
                let place = if has_inner_ages { (outer, cell.key) } else { (cell.key, outer) };
                if cell.key > OLDEST || rates.insert(place, cell.value).is_some() {
                    return Err(self.refuse("an age or a period of this table is repeated, or too high", "correct it"));
                }
            }
        }
        let ages = || rates.keys().map(|(_, age)| *age);
        let (Some(first), Some(last)) = (ages().min(), ages().max()) else {
            return Err(self.refuse("this table has no rates", "is the file complete?"));
        };
        let table = RateTable::by_age(first, vec![0.0; (last - first + 1) as usize]);
        Ok(RateTable { second: Some(SecondAxis::Claim(ClaimRates { period, rates })), ..table })
    }
}

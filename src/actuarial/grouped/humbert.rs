//! The reserve for administration costs of a whole portfolio, from three of its totals (Humbert 1949, formula 8).

/// U = γ/d · (S − V − (V − Vᶻ)/α), from the totals S, V and V − Vᶻ.
///
/// Holds only if all policies share the interest, Zillmer and cost rates.
pub fn cost_reserve([sum, reserve, zillmered]: [f64; 3], [interest, alpha, gamma]: [f64; 3]) -> f64 {
    gamma * (1.0 + interest) / interest * (sum - reserve - zillmered / alpha)
}

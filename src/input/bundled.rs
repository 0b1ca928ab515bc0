//! The tables and the standard library that are inside the binary.

pub struct BundledTable {
    pub name: &'static str,
    pub population: &'static str,
    pub publisher: &'static str,
    pub text: &'static str,
}

const SWISS: &str = "Swiss Federal Statistical Office";
const AMERICAN: &str = "US National Center for Health Statistics";

macro_rules! table {
    ($name:literal, $population:literal, $publisher:expr) => {
        BundledTable {
            name: $name,
            population: $population,
            publisher: $publisher,
            text: include_str!(concat!("../../tables/", $name, ".csv")),
        }
    };
}

pub const BUNDLED_TABLES: [BundledTable; 8] = [
    table!("SM1939-44", "Switzerland, men", SWISS),
    table!("SF1939-44", "Switzerland, women", SWISS),
    table!("SM1948-53", "Switzerland, men", SWISS),
    table!("SF1948-53", "Switzerland, women", SWISS),
    table!("SM1998-2003", "Switzerland, men", SWISS),
    table!("SF1998-2003", "Switzerland, women", SWISS),
    table!("USM1999-2001", "United States, men", AMERICAN),
    table!("USF1999-2001", "United States, women", AMERICAN),
];

pub fn bundled_table(name: &str) -> Option<&'static BundledTable> {
    BUNDLED_TABLES.iter().find(|table| table.name == name)
}

macro_rules! module {
    ($name:literal) => {
        ($name, include_str!(concat!("../../specs/std/", $name, ".tet")))
    };
}

/// The name after `std.` and the text of each module.
pub const STANDARD_MODULES: &[(&str, &str)] = &[
    module!("products"),
    module!("annuities"),
    module!("tariffs"),
    module!("laws"),
    module!("accounts"),
    module!("options"),
    module!("ages"),
    module!("curves"),
    module!("profit"),
    module!("bonus"),
    module!("couples"),
    module!("disability"),
];

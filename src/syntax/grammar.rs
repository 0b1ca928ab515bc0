//! The parser that pest makes from the grammar.

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/tetens.pest"]
pub struct Grammar;

//! Calculates a workbook's formulas from its constants alone. It knows the few functions that the tests need.

use std::collections::HashMap;
use std::path::Path;

use calamine::{DataType, Reader, Xlsx};

/// A sheet's name, a row and a column, both from 0.
pub type Address = (String, u32, u32);

#[derive(Default)]
pub struct Spreadsheet {
    stored: HashMap<Address, f64>,
    formulas: HashMap<Address, String>,
    calculated: HashMap<Address, f64>,
}

impl Spreadsheet {
    pub fn open(path: &Path) -> Self {
        let (mut book, mut own): (Xlsx<_>, _) = (calamine::open_workbook(path).unwrap(), Self::default());
        for sheet in book.sheet_names() {
            let (values, formulas) = (book.worksheet_range(&sheet).unwrap(), book.worksheet_formula(&sheet).unwrap());
            for (row, column, value) in values
                .used_cells()
                .filter_map(|(row, column, value)| Some((row as u32, column as u32, value.get_float()?)))
            {
                let formula = formulas.get_value((row, column)).filter(|formula| !formula.is_empty());
                own.formulas.extend(formula.map(|formula| ((sheet.clone(), row, column), formula.clone())));
                own.stored.insert((sheet.clone(), row, column), value);
            }
        }
        own
    }

    pub fn enter(&mut self, cell: Address, value: f64) {
        assert!(!self.formulas.contains_key(&cell) && self.stored.insert(cell, value).is_some());
    }

    pub fn stored(&self, cell: &Address) -> f64 {
        self.stored[cell]
    }

    pub fn formula_cells(&self) -> Vec<Address> {
        let mut cells: Vec<Address> = self.formulas.keys().cloned().collect();
        cells.sort();
        cells
    }

    /// The stored result of a formula is never read.
    pub fn calculate(&mut self, cell: &Address) -> f64 {
        let Some(formula) = self.formulas.get(cell).cloned() else { return self.stored[cell] };
        if !self.calculated.contains_key(cell) {
            let mut parser = Parser { rest: &formula, sheet: &cell.0, book: self };
            let values = stacker::maybe_grow(1 << 18, 1 << 22, || parser.operation(0));
            assert!(parser.rest.is_empty() && values.len() == 1, "{formula}");
            self.calculated.insert(cell.clone(), values[0]);
        }
        self.calculated[cell]
    }
}

/// Every value is an array; a number is one of length 1.
struct Parser<'a> {
    rest: &'a str,
    sheet: &'a str,
    book: &'a mut Spreadsheet,
}

impl<'a> Parser<'a> {
    fn eat(&mut self, sign: char) -> bool {
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, is_part: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(|sign| !is_part(sign)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    /// As in a spreadsheet, every operator groups from the left, and a sign binds more tightly than `^`.
    fn operation(&mut self, level: usize) -> Vec<f64> {
        let Some(signs) = ["=", "+-", "*/", "^"].get(level) else { return self.operand() };
        let mut left = self.operation(level + 1);
        while let Some(sign) = signs.chars().find(|sign| self.eat(*sign)) {
            let right = self.operation(level + 1);
            let apply = |(a, b): (&f64, &f64)| match sign {
                '=' => f64::from(a == b),
                '+' => a + b,
                '-' => a - b,
                '*' => a * b,
                '/' => a / b,
                _ => a.powf(*b),
            };
            left = left.iter().cycle().zip(right.iter().cycle()).take(left.len().max(right.len())).map(apply).collect();
        }
        left
    }

    fn list(&mut self, close: char) -> Vec<f64> {
        let mut values = self.operation(0);
        while self.eat(',') {
            values.extend(self.operation(0));
        }
        assert!(self.eat(close), "at {}", self.rest);
        values
    }

    fn operand(&mut self) -> Vec<f64> {
        if self.eat('-') {
            return self.operand().into_iter().map(|value| -value).collect();
        }
        if let Some((_, close)) = [('(', ')'), ('{', '}')].into_iter().find(|(open, _)| self.eat(*open)) {
            return self.list(close);
        }
        if self.rest.starts_with(|sign: char| sign.is_ascii_digit()) {
            let mut number = self.take(|sign| sign.is_ascii_digit() || sign == '.').to_owned();
            if self.eat('e') {
                number = format!("{number}e{}", self.operand()[0]);
            }
            return vec![number.parse().unwrap()];
        }
        let sheet = if self.eat('\'') { self.take(|sign| sign != '!').trim_end_matches('\'') } else { self.sheet };
        self.eat('!');
        let letters = self.take(|sign| sign.is_ascii_uppercase());
        if self.eat('(') {
            return vec![match (letters, &self.list(')')[..]) {
                ("SUM" | "SUMPRODUCT", values) => values.iter().sum(),
                ("MAX", &[a, b]) => a.max(b),
                ("LN", &[value]) => value.ln(),
                ("IF", &[0.0, _, value] | &[_, value, _]) => value,
                _ => panic!("no function {letters}"),
            }];
        }
        let (top, left) = self.place(letters);
        let (bottom, right) = if self.eat(':') {
            let letters = self.take(|sign| sign.is_ascii_uppercase());
            self.place(letters)
        } else {
            (top, left)
        };
        let cells = (top..=bottom).flat_map(|row| (left..=right).map(move |column| (sheet.into(), row, column)));
        cells.map(|cell| self.book.calculate(&cell)).collect()
    }

    /// The row that follows a column's letters, and that column.
    fn place(&mut self, letters: &str) -> (u32, u32) {
        let row: u32 = self.take(|sign| sign.is_ascii_digit()).parse().unwrap();
        (row - 1, letters.bytes().fold(0, |column, letter| 26 * column + u32::from(letter - b'@')) - 1)
    }
}

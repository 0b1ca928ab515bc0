//! All the places of one name, in all specs that share it; and giving it another.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use gen_lsp_types::Range;

use super::analysis::Analysis;
use crate::compile::Origin;
use crate::compile::index::{Family, Meant};
use crate::diagnostic::{Code, Severity, Span};
use crate::host::Files;
use crate::syntax::tree::Statement;

/// A name's file and its first byte, which are the same in each analysis that has the file.
type Spot = (Origin, usize);

pub struct Occurrence {
    pub range: Range,
    pub is_declaration: bool,
}

/// The names that have to be spelt alike.
pub struct Symbol<'a> {
    name: &'a str,
    analyses: &'a [Arc<Analysis>],
    pub occurrences: BTreeMap<Spot, Occurrence>,
    /// Some of them may mean a built-in name.
    is_built_in: bool,
}

fn spot(analysis: &Analysis, place: Span) -> Option<Spot> {
    Some((analysis.file(place.file)?.origin.clone(), place.bytes().start))
}

impl<'a> Symbol<'a> {
    /// That of a place in the first analysis. Where a member of an unknown value could be of several products, they all belong
    /// to it.
    pub fn at(analyses: &'a [Arc<Analysis>], place: Span) -> Option<Self> {
        let (name, mut links) = (analyses[0].compiled.sources.at(place), Vec::new());
        for analysis in analyses {
            let mentions = analysis.compiled.program.index.mentions.iter();
            for mention in mentions.filter(|mention| analysis.compiled.sources.at(mention.place) == name) {
                let meant = match mention.meant {
                    Meant::Declared(declared) => Ok(spot(analysis, declared)?),
                    Meant::BuiltIn(family) => Err(family),
                };
                links.push((spot(analysis, mention.place)?, meant, analysis.range(mention.place)));
            }
        }
        let start = spot(&analyses[0], place)?;
        let families: Vec<Family> =
            links.iter().filter(|(own, ..)| *own == start).filter_map(|(_, meant, _)| meant.clone().err()).collect();
        let (mut spots, mut count) = (BTreeSet::from([start]), 0);
        while std::mem::replace(&mut count, spots.len()) < spots.len() {
            for (own, meant, _) in &links {
                match meant {
                    Ok(declared) if spots.contains(own) || spots.contains(declared) => {
                        spots.extend([own.clone(), declared.clone()])
                    }
                    Err(family) if families.contains(family) => drop(spots.insert(own.clone())),
                    _ => {}
                }
            }
        }
        let mut symbol = Self { name, analyses, occurrences: BTreeMap::new(), is_built_in: false };
        for (own, meant, range) in links.into_iter().filter(|(own, ..)| spots.contains(own)) {
            symbol.is_built_in |= meant.is_err();
            let is_declaration = meant.as_ref() == Ok(&own);
            symbol.occurrences.entry(own).or_insert(Occurrence { range, is_declaration }).is_declaration |=
                is_declaration;
        }
        Some(symbol)
    }

    /// Why it can have no other name at all.
    pub fn obstacle(&self) -> Option<String> {
        let name = self.name;
        if self.is_built_in {
            return Some(format!("`{name}` is built in, or stands where it may mean a built-in name"));
        }
        if self.occurrences.keys().any(|(origin, _)| matches!(origin, Origin::Standard(_))) {
            return Some(format!("the standard library uses the name `{name}`"));
        }
        self.touched().find_map(|analysis| {
            let broken =
                analysis.compiled.diagnostics.iter().filter(|own| own.code == Code::Syntax).filter_map(|own| own.place);
            let sources = &analysis.compiled.sources;
            let has_name = |place: &Span| {
                let line = analysis.lines_around(*place).map(|[_, line]| sources.at(line.whole()));
                line.is_some_and(|line| {
                    line.split(|sign: char| !sign.is_alphanumeric() && sign != '_').any(|word| word == name)
                })
            };
            let place = broken.into_iter().find(has_name)?;
            Some(format!("mend the line {} first: it has `{name}` in it", sources.locate(place)))
        })
    }

    /// The analyses that have a file in which it stands.
    fn touched(&self) -> impl Iterator<Item = &'a Arc<Analysis>> {
        let has_it = |origin: &Origin| self.occurrences.keys().any(|(own, _)| own == origin);
        self.analyses.iter().filter(move |analysis| analysis.files().iter().any(|file| has_it(&file.origin)))
    }

    /// Compiles the specs with the new name. Each name must then mean what it did, and there must be no new mistake.
    pub fn check_renaming(&self, new: &str) -> Result<(), String> {
        self.obstacle().map_or(Ok(()), Err)?;
        let sample = format!("let {new} = 0");
        let parsed = crate::syntax::parse(self.analyses[0].own().id, &sample, &mut Vec::new());
        if !matches!(&parsed.statements[..], [Statement::Let(own)] if own.name.text == new) {
            return Err(format!("`{new}` cannot be a name"));
        }
        for analysis in self.touched() {
            let (mut world, mut given) = (analysis.world.clone(), Files::clone(&analysis.world.given));
            let mut own = String::new();
            for file in analysis.files() {
                own = analysis.compiled.sources.text(file.id).into();
                for (_, start) in self.occurrences.keys().rev().filter(|(origin, _)| *origin == file.origin) {
                    own.replace_range(*start..start + self.name.len(), new);
                }
                if let Origin::File(path) = &file.origin {
                    given.insert(path.clone(), own.as_bytes().into());
                }
            }
            world.given = given.into();
            let renamed = Analysis::new(&world, &analysis.parsed.tables, &analysis.path(), &own);
            if let Some(mistake) = errors(&renamed).get(errors(analysis).len()..).and_then(<[_]>::first) {
                return Err(format!("that would give a mistake: {mistake}"));
            }
            if meanings(analysis) != meanings(&renamed) {
                return Err(format!("`{new}` would hide another name, or be hidden by one"));
            }
        }
        Ok(())
    }
}

fn errors(analysis: &Analysis) -> Vec<&str> {
    let errors = analysis.compiled.diagnostics.iter().filter(|own| own.severity == Severity::Error);
    errors.map(|own| own.message.as_str()).collect()
}

/// What each name means, with the places counted in names and not in bytes.
fn meanings(analysis: &Analysis) -> Vec<(usize, Result<usize, Family>)> {
    let mentions = &analysis.compiled.program.index.mentions;
    let number = |place: Span| mentions.partition_point(|mention| mention.place < place);
    let meaning = |meant| match meant {
        Meant::Declared(place) => Ok(number(place)),
        Meant::BuiltIn(family) => Err(family),
    };
    mentions.iter().map(|mention| (number(mention.place), meaning(mention.meant))).collect()
}

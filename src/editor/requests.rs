//! The answer to each request of an editor.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use gen_lsp_types::{CodeAction, CodeActionKind, Location, Position, Range, TextEdit, Uri, WorkspaceEdit};
use lsp_server::{ErrorCode, Request, RequestId, Response};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::analysis::Analysis;
use super::hover::Hovered;
use super::references::Symbol;
use super::server::{Event, News, PATIENCE, Server};
use super::{completion, outline};
use crate::compile::Origin;
use crate::compile::index::Meant;
use crate::diagnostic::{Severity, Span, worst};
use crate::host::{after, find_specs, in_background};
use crate::pipeline::read_spec;
use crate::syntax::{self, tree::Import, tree::Statement};
use crate::world::World;

pub fn capabilities() -> Value {
    json!({
        "textDocumentSync": { "openClose": true, "change": 1, "save": true },
        "completionProvider": { "triggerCharacters": [".", "("] },
        "hoverProvider": true,
        "inlayHintProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "renameProvider": { "prepareProvider": true },
        "documentSymbolProvider": true,
        "documentFormattingProvider": true,
        "codeActionProvider": { "codeActionKinds": ["quickfix"] },
    })
}

enum Reply {
    Now(Value),
    /// It comes as an event.
    Later,
}

type Refusal = (ErrorCode, String);

fn field<T: DeserializeOwned>(params: &Value, name: &str) -> Result<T, Refusal> {
    T::deserialize(&params[name]).map_err(|error| (ErrorCode::InvalidParams, format!("`{name}`: {error}")))
}

fn edit_of(changes: HashMap<Uri, Vec<TextEdit>>) -> WorkspaceEdit {
    WorkspaceEdit { changes: Some(changes), ..WorkspaceEdit::default() }
}

impl Server {
    pub fn take_request(&mut self, Request { id, method, params }: Request) {
        self.open.push(id.clone());
        self.refresh();
        match self.reply(&id, &method, &params) {
            Ok(Reply::Now(answer)) => self.respond(Response::new_ok(id, answer)),
            Ok(Reply::Later) => {}
            Err((code, message)) => self.respond(Response::new_err(id, code as i32, message)),
        }
    }

    fn reply(&mut self, id: &RequestId, method: &str, params: &Value) -> Result<Reply, Refusal> {
        let unknown = || (ErrorCode::MethodNotFound, format!("there is no request `{method}`"));
        let name = method.strip_prefix("textDocument/").ok_or_else(unknown)?;
        let key = self.key(&field(&params["textDocument"], "uri")?);
        let Some(analysis) = self.state(&key).map(|state| state.analysis.clone()) else {
            return Ok(Reply::Now(Value::Null));
        };
        let at = || {
            field::<Position>(params, "position").map(|position| analysis.own().lines.byte(analysis.text(), position))
        };
        let name_at = || at().map(|at| analysis.mentions_at(at).first().map(|mention| mention.place));
        Ok(Reply::Now(match name {
            "hover" => return Ok(self.hover(id, &key, &analysis, at()?)),
            "inlayHint" => return Ok(self.hints(id, &key, field(params, "range")?)),
            "completion" => json!(completion::items(&analysis, at()?)),
            "definition" => json!(self.definitions(&analysis, at()?)),
            "references" => {
                let with_declarations = params["context"]["includeDeclaration"] != false;
                json!(name_at()?.map(|place| self.references(&analysis, place, with_declarations)))
            }
            "prepareRename" => json!(
                name_at()?
                    .map(|place| self.renaming(&analysis, place, None).map(|_| analysis.range(place)))
                    .transpose()?
            ),
            "rename" => {
                let new: String = field(params, "newName")?;
                json!(name_at()?.map(|place| self.renaming(&analysis, place, Some(&new))).transpose()?)
            }
            "documentSymbol" => json!(outline::outline(&analysis)),
            "formatting" => json!(formatting(&analysis, self.documents[&key].has_returns)),
            "codeAction" => json!(self.fixes(&key, field(params, "range")?)),
            _ => return Err(unknown()),
        }))
    }

    /// A value that takes long to find is left out.
    fn hover(&mut self, id: &RequestId, key: &PathBuf, analysis: &Arc<Analysis>, at: usize) -> Reply {
        let Some(hovered) = self.state(key).and_then(|state| Hovered::at(analysis, at, &state.shown)) else {
            return Reply::Now(Value::Null);
        };
        let without_value = json!(hovered.for_editor(analysis));
        if hovered.question.is_none() {
            return Reply::Now(without_value);
        }
        let (stop, events, id, analysis) =
            (Arc::<AtomicBool>::default(), self.events.clone(), id.clone(), analysis.clone());
        self.tell_later(PATIENCE / 2, Event::Answer(id.clone(), without_value));
        let flag = stop.clone();
        after(PATIENCE / 2, move || flag.store(true, Ordering::Relaxed));
        in_background(move || {
            drop(events.send(Event::Answer(id, json!(hovered.answered(&analysis, &stop).for_editor(&analysis)))));
        });
        Reply::Later
    }

    fn hints(&mut self, id: &RequestId, key: &PathBuf, range: Range) -> Reply {
        let Some(state) = self.state(key) else { return Reply::Now(Value::Null) };
        state.waiting.push((id.clone(), range));
        match (state.is_finished, state.stop.clone()) {
            (true, _) => self.give_hints(key),
            (false, stop) => self.tell_later(PATIENCE, Event::Of(stop, News::HintsAreDue)),
        }
        Reply::Later
    }

    /// On a `use` it is the file.
    fn definitions(&self, analysis: &Analysis, at: usize) -> Vec<Location> {
        let unit = &analysis.parsed.units[analysis.parsed.units.len() - 1];
        let used = unit.statements.iter().find_map(|statement| match statement {
            Statement::Use(Import::File(name)) if name.span.bytes().contains(&at) => {
                Some(Origin::File(self.world.identity(&unit.origin.resolve(&name.text))))
            }
            Statement::Use(Import::Standard(name)) if name.span.bytes().contains(&at) => {
                let mut origins = analysis.files().iter().map(|file| file.origin.clone());
                origins.find(|origin| matches!(origin, Origin::Standard(module) if *module == name.text))
            }
            _ => None,
        });
        let file = used.and_then(|origin| self.uri(&origin)).map(|uri| Location { uri, range: Range::default() });
        let declared = analysis.mentions_at(at).iter().filter_map(|mention| match mention.meant {
            Meant::Declared(place) => self.locate(analysis, place),
            Meant::BuiltIn(_) => None,
        });
        declared.chain(file).collect()
    }

    /// An analysis, and then those of the other specs that have one of some words in them.
    fn neighbours(&self, first: &Arc<Analysis>, words: &[&str]) -> Vec<Arc<Analysis>> {
        let beside = first.path().parent().filter(|_| self.folders.is_empty()).map(Path::to_path_buf);
        let on_disk =
            self.folders.iter().cloned().chain(beside).flat_map(|folder| find_specs(&[folder]).unwrap_or_default());
        let mut paths: BTreeSet<PathBuf> = on_disk.map(|path| self.world.identity(&path)).collect();
        paths.extend(self.documents.keys().filter(|path| !self.is_standard(path)).cloned());
        paths.remove(&self.world.identity(&first.path()));
        let analysed = |path: PathBuf| {
            let text =
                read_spec(&self.world, &path).ok().filter(|text| words.iter().any(|word| text.contains(word)))?;
            Some(Arc::new(Analysis::new(&self.world, &self.tables, &path, &text)))
        };
        [first.clone()].into_iter().chain(paths.into_iter().filter_map(analysed)).collect()
    }

    fn is_standard(&self, path: &Path) -> bool {
        self.standard.as_ref().is_some_and(|folder| path.starts_with(folder))
    }

    fn references(&self, analysis: &Arc<Analysis>, place: Span, with_declarations: bool) -> Vec<Location> {
        let analyses = self.neighbours(analysis, &[analysis.compiled.sources.at(place)]);
        let occurrences = Symbol::at(&analyses, place).into_iter().flat_map(|symbol| symbol.occurrences);
        let wanted = occurrences.filter(|(_, own)| with_declarations || !own.is_declaration);
        wanted.filter_map(|((origin, _), own)| Some(Location { uri: self.uri(&origin)?, range: own.range })).collect()
    }

    /// Without a new name, it only finds out whether there can be one.
    fn renaming(&self, analysis: &Arc<Analysis>, place: Span, new: Option<&str>) -> Result<WorkspaceEdit, Refusal> {
        let (old, refused) = (analysis.compiled.sources.at(place), |reason: String| (ErrorCode::RequestFailed, reason));
        let analyses = self.neighbours(analysis, &[old, new.unwrap_or(old)]);
        let symbol = Symbol::at(&analyses, place).filter(|_| !self.is_standard(&self.world.identity(&analysis.path())));
        let symbol = symbol.ok_or_else(|| refused("the standard library cannot be changed".into()))?;
        new.map_or_else(|| symbol.obstacle().map_or(Ok(()), Err), |new| symbol.check_renaming(new)).map_err(refused)?;
        let mut changes: HashMap<Uri, Vec<TextEdit>> = HashMap::new();
        for (uri, own) in symbol.occurrences.iter().filter_map(|((origin, _), own)| Some((self.uri(origin)?, own))) {
            changes.entry(uri).or_default().push(TextEdit { range: own.range, new_text: new.unwrap_or(old).into() });
        }
        Ok(edit_of(changes))
    }

    fn fixes(&self, key: &PathBuf, range: Range) -> Vec<CodeAction> {
        let (document, mut actions) = (&self.documents[key], Vec::new());
        for mistake in document.state.iter().flat_map(|state| state.mistakes.iter().flatten()) {
            let is_near =
                mistake.shown.range.start.line <= range.end.line && range.start.line <= mistake.shown.range.end.line;
            actions.extend(mistake.fix.clone().filter(|_| is_near).map(|(title, edit)| CodeAction {
                title,
                kind: Some(CodeActionKind::QuickFix),
                diagnostics: Some(vec![mistake.shown.clone()]),
                is_preferred: Some(true),
                edit: Some(edit_of(HashMap::from([(document.uri.clone(), vec![edit])]))),
                ..CodeAction::default()
            }));
        }
        actions
    }
}

/// `None` for a text with a broken line.
fn formatting(analysis: &Analysis, has_returns: bool) -> Option<Vec<TextEdit>> {
    let (text, mut mistakes) = (analysis.text(), Vec::new());
    let tree = syntax::parse(analysis.own().id, text, &mut mistakes);
    let formatted = syntax::formatted(&tree, text).filter(|_| worst(&mistakes) != Some(Severity::Error))?;
    let (range, is_changed) = (analysis.own().lines.range(0..text.len()), formatted != text);
    let new_text = if has_returns { formatted.replace('\n', "\r\n") } else { formatted };
    Some(Vec::from_iter(is_changed.then_some(TextEdit { range, new_text })))
}

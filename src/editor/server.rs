//! The open texts, and the loop that keeps what is known of them up to date.
//!
//! A text is compiled on this thread, which takes milliseconds. All that evaluates runs on others, and reports back.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossbeam_channel::{Sender, select, unbounded};
use gen_lsp_types::{self as lsp, Location, Range, TextDocumentContentChangeEvent as Change, Uri};
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, RequestId, Response};
use serde_json::{Value, json};

use super::analysis::Analysis;
use super::evaluation::{Progress, Shown, evaluate, hints};
use super::mistakes::{Mistake, for_editor};
use super::places::{Lines, path_of, uri_of};
use crate::compile::{Origin, TableCache};
use crate::diagnostic::{Diagnostic, Span};
use crate::host::{Workspace, after, cached_folder, in_background};
use crate::input::{STANDARD_MODULES, unify_line_ends};
use crate::world::World;

/// If a sound spec runs within this time, its messages are sent once and whole.
const QUICK_RUN: Duration = Duration::from_millis(30);
/// A request waits so long for results, and is then answered without them.
pub const PATIENCE: Duration = Duration::from_millis(1000);

pub struct Server {
    client: Sender<Message>,
    pub events: Sender<Event>,
    /// By their identities.
    pub documents: BTreeMap<PathBuf, Document>,
    /// It is given the open texts, and keeps the other files.
    pub world: Workspace,
    pub tables: Arc<TableCache>,
    pub folders: Vec<PathBuf>,
    /// The standard library as files, which an editor can open.
    pub standard: Option<PathBuf>,
    refreshes_hints: bool,
    requests_sent: i32,
    /// The requests that are still to be answered.
    pub open: Vec<RequestId>,
}

pub struct Document {
    pub uri: Uri,
    version: i32,
    /// With `\n` for every line end.
    text: String,
    pub has_returns: bool,
    /// `None` after a change, until there is time for it.
    pub state: Option<State>,
}

/// What is known of one version of a text.
pub struct State {
    pub analysis: Arc<Analysis>,
    /// Ends its evaluation. Events of another version have another flag.
    pub stop: Arc<AtomicBool>,
    pub shown: Vec<Shown>,
    pub is_finished: bool,
    /// Those that the editor has; `None` until it has any.
    pub mistakes: Option<Vec<Mistake>>,
    /// The requests for hints that wait for the evaluation.
    pub waiting: Vec<(RequestId, Range)>,
}

/// What another thread or a timer has to say.
pub enum Event {
    Of(Arc<AtomicBool>, News),
    /// It is dropped if the request has been answered.
    Answer(RequestId, Value),
}

pub enum News {
    Progress(Progress),
    RunIsSlow,
    HintsAreDue,
}

impl Drop for State {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
    }
}

/// Until the editor ends it. Tells whether that had asked for a shutdown first.
pub fn serve() -> Result<bool, String> {
    let ((connection, threads), (events, news)) = (Connection::stdio(), unbounded());
    let (id, start) = connection.initialize_start().map_err(|error| error.to_string())?;
    let about = json!({ "name": "tetens", "version": env!("CARGO_PKG_VERSION") });
    let answer = json!({ "capabilities": super::requests::capabilities(), "serverInfo": about });
    connection.initialize_finish(id, answer).map_err(|error| error.to_string())?;
    let (mut server, mut is_shut_down) = (Server::new(&start, connection.sender.clone(), events), false);
    loop {
        // Several quick keys are compiled as one.
        if connection.receiver.is_empty() && !is_shut_down {
            server.refresh();
        }
        select! {
            recv(news) -> event => event.into_iter().for_each(|event| server.take_event(event)),
            recv(connection.receiver) -> message => match message {
                Ok(Message::Request(request)) if is_shut_down => {
                    server.send(Response::new_err(request.id, ErrorCode::InvalidRequest as i32, "it is shut down".into()));
                }
                Ok(Message::Request(request)) if request.method == "shutdown" => {
                    is_shut_down = true;
                    server.documents.clear();
                    server.send(Response::new_ok(request.id, ()));
                }
                Ok(Message::Request(request)) => server.take_request(request),
                Ok(Message::Notification(notification)) if notification.method != "exit" => server.take_notification(notification),
                Ok(Message::Response(_)) => {}
                Ok(Message::Notification(_)) | Err(_) => break,
            },
        }
    }
    drop((server, connection));
    threads.join().map(|()| is_shut_down).map_err(|error| format!("cannot talk to the editor: {error}"))
}

impl Server {
    fn new(start: &Value, client: Sender<Message>, events: Sender<Event>) -> Self {
        let listed = start["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
        let folders = listed.chain([&start["rootUri"]]).filter_map(|uri| Some(path_of(&uri.as_str()?.into())));
        let modules = STANDARD_MODULES.iter().map(|(name, text)| (format!("{name}.tet"), *text));
        let mut world = Workspace::default();
        world.refuses_streams = true;
        Self {
            client,
            events,
            documents: BTreeMap::new(),
            world,
            tables: Arc::default(),
            folders: folders.collect(),
            standard: cached_folder(concat!("std-", env!("CARGO_PKG_VERSION")), modules),
            refreshes_hints: start["capabilities"]["workspace"]["inlayHint"]["refreshSupport"] == true,
            requests_sent: 0,
            open: Vec::new(),
        }
    }

    /// An editor that has gone is noticed where its messages end.
    fn send(&self, message: impl Into<Message>) {
        let _ = self.client.send(message.into());
    }

    pub fn respond(&mut self, response: Response) {
        if self.open.extract_if(.., |id| *id == response.id).count() > 0 {
            self.send(response);
        }
    }

    pub fn key(&self, uri: &Uri) -> PathBuf {
        self.world.identity(&path_of(uri))
    }

    /// That by which the editor knows a file.
    pub fn uri(&self, origin: &Origin) -> Option<Uri> {
        let path = match origin {
            Origin::File(path) => path.clone(),
            Origin::Standard(module) => self.standard.as_ref()?.join(format!("{module}.tet")),
        };
        Some(self.documents.get(&path).map_or_else(|| uri_of(&path), |document| document.uri.clone()))
    }

    pub fn locate(&self, analysis: &Analysis, place: Span) -> Option<Location> {
        Some(Location { uri: self.uri(&analysis.file(place.file)?.origin)?, range: analysis.range(place) })
    }

    fn take_notification(&mut self, Notification { method, params }: Notification) {
        let uri = params["textDocument"]["uri"].as_str().map(Uri::from);
        let key = uri.as_ref().map(|uri| self.key(uri)).unwrap_or_default();
        match method.as_str() {
            "textDocument/didOpen" => {
                let Ok(lsp::DidOpenTextDocumentParams { text_document: item }) = serde_json::from_value(params) else {
                    return;
                };
                let (text, has_returns) = (unify_line_ends(&item.text), item.text.contains("\r\n"));
                self.documents.insert(
                    key.clone(),
                    Document { uri: item.uri, version: item.version, text, has_returns, state: None },
                );
                self.outdate(Some(&key));
            }
            "textDocument/didChange" => {
                let changed = serde_json::from_value::<lsp::DidChangeTextDocumentParams>(params);
                let (Ok(changed), Some(document)) = (changed, self.documents.get_mut(&key)) else { return };
                document.version = changed.text_document.version;
                changed.content_changes.into_iter().for_each(|change| document.apply(change));
                self.outdate(Some(&key));
            }
            "textDocument/didClose" => {
                self.outdate(Some(&key));
                self.documents.remove(&key);
                self.send(Notification::new(
                    "textDocument/publishDiagnostics".into(),
                    json!({ "uri": uri, "diagnostics": [] }),
                ));
            }
            "textDocument/didSave" | "workspace/didChangeWatchedFiles"
                if !self.world.is_up_to_date() || uri.is_none() =>
            {
                self.outdate(None)
            }
            "$/cancelRequest" => {
                if let Ok(id) = serde_json::from_value(params["id"].clone()) {
                    self.respond(Response::new_err(id, ErrorCode::RequestCanceled as i32, "it was cancelled".into()));
                }
            }
            _ => {}
        }
    }

    /// Forgets what is known of the texts that use a file, or of all, and stops their evaluations.
    fn outdate(&mut self, changed: Option<&PathBuf>) {
        let uses_it = |state: &mut State| {
            let mut origins = state.analysis.files().iter().map(|file| &file.origin);
            let is_it = |origin: &Origin| matches!(origin, Origin::File(path) if Some(path) == changed);
            changed.is_none() || !state.analysis.parsed.is_complete() || origins.any(is_it)
        };
        let outdated: Vec<State> = self.documents.values_mut().filter_map(|own| own.state.take_if(uses_it)).collect();
        for (id, _) in outdated.iter().flat_map(|state| state.waiting.clone()) {
            self.respond(Response::new_err(id, ErrorCode::ContentModified as i32, "the text has changed".into()));
        }
    }

    /// Compiles the texts that have changed, and starts to evaluate them.
    pub fn refresh(&mut self) {
        let changed: Vec<PathBuf> =
            self.documents.iter().filter(|(_, own)| own.state.is_none()).map(|(key, _)| key.clone()).collect();
        if changed.is_empty() {
            return;
        }
        if !self.world.is_up_to_date() {
            (self.world, self.tables) = (self.world.anew(), Arc::default());
        }
        self.world.given =
            Arc::new(self.documents.iter().map(|(key, own)| (key.clone(), own.text.as_bytes().into())).collect());
        for key in changed {
            let Some(document) = self.documents.get_mut(&key) else { continue };
            let analysis = Arc::new(Analysis::new(&self.world, &self.tables, &path_of(&document.uri), &document.text));
            let (stop, (shown, is_finished, mistakes, waiting)) = (Arc::<AtomicBool>::default(), Default::default());
            document.state =
                Some(State { analysis: analysis.clone(), stop: stop.clone(), shown, is_finished, mistakes, waiting });
            match analysis.compiled.is_sound() {
                true => self.tell_later(QUICK_RUN, Event::Of(stop.clone(), News::RunIsSlow)),
                false => self.publish(&key, &analysis.compiled.diagnostics),
            }
            let events = self.events.clone();
            in_background(move || {
                evaluate(&analysis, &stop, |progress| {
                    drop(events.send(Event::Of(stop.clone(), News::Progress(progress))))
                });
            });
        }
    }

    pub fn tell_later(&self, delay: Duration, event: Event) {
        let events = self.events.clone();
        after(delay, move || drop(events.send(event)));
    }

    fn take_event(&mut self, event: Event) {
        let (stop, news) = match event {
            Event::Answer(id, answer) => return self.respond(Response::new_ok(id, answer)),
            Event::Of(stop, news) => (stop, news),
        };
        let mut states = self.documents.iter_mut().filter_map(|(key, own)| Some((key.clone(), own.state.as_mut()?)));
        let Some((key, state)) = states.find(|(_, state)| Arc::ptr_eq(&state.stop, &stop)) else { return };
        let analysis = state.analysis.clone();
        match news {
            News::Progress(Progress::Shown(shown)) => state.shown.push(shown),
            News::RunIsSlow if state.mistakes.is_none() => self.publish(&key, &analysis.compiled.diagnostics),
            News::RunIsSlow => {}
            News::HintsAreDue => self.give_hints(&key),
            News::Progress(Progress::Checked(diagnostics)) => self.publish(&key, &diagnostics),
            News::Progress(Progress::Finished) => {
                state.is_finished = true;
                self.give_hints(&key);
                if self.refreshes_hints {
                    self.requests_sent += 1;
                    self.send(Request::new(self.requests_sent.into(), "workspace/inlayHint/refresh".into(), ()));
                }
            }
        }
    }

    pub fn state(&mut self, key: &PathBuf) -> Option<&mut State> {
        self.documents.get_mut(key)?.state.as_mut()
    }

    pub fn give_hints(&mut self, key: &PathBuf) {
        let Some(State { waiting, analysis, shown, .. }) = self.state(key) else { return };
        let answers: Vec<_> =
            waiting.drain(..).map(|(id, range)| Response::new_ok(id, hints(analysis, shown, range))).collect();
        answers.into_iter().for_each(|answer| self.respond(answer));
    }

    /// Unless the editor has just these.
    fn publish(&mut self, key: &PathBuf, diagnostics: &[Diagnostic]) {
        let Some(Document { uri, version, state: Some(state), .. }) = self.documents.get(key) else { return };
        let mistakes = for_editor(&state.analysis, diagnostics, |place| self.locate(&state.analysis, place));
        let shown = |mistakes: &[Mistake]| mistakes.iter().map(|mistake| mistake.shown.clone()).collect::<Vec<_>>();
        if state.mistakes.as_deref().map(shown) != Some(shown(&mistakes)) {
            let all = lsp::PublishDiagnosticsParams {
                uri: uri.clone(),
                version: Some(*version),
                diagnostics: shown(&mistakes),
            };
            self.send(Notification::new("textDocument/publishDiagnostics".into(), all));
        }
        if let Some(state) = self.state(key) {
            state.mistakes = Some(mistakes);
        }
    }
}

impl Document {
    fn apply(&mut self, change: Change) {
        match change {
            Change::TextDocumentContentChangeWholeDocument(whole) => {
                (self.text, self.has_returns) = (unify_line_ends(&whole.text), whole.text.contains("\r\n"));
            }
            Change::TextDocumentContentChangePartial(part) => {
                let lines = Lines::of(&self.text);
                let [start, end] = [part.range.start, part.range.end].map(|position| lines.byte(&self.text, position));
                self.text.replace_range(start..end.max(start), &unify_line_ends(&part.text));
            }
        }
    }
}

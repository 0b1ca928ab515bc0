"""An editor, as pytest-lsp plays one. `tetens` is on the path."""

import asyncio
import os

import pytest
import pytest_lsp
from lsprotocol import types
from pytest_lsp import ClientServerConfig, LanguageClient, client_capabilities

# Only to end a test that would hang.
DEADLINE = 120

TARIFF = """use std.products
table sm = "SM1948-53"
# Der Zins 💶 des Tarifs.
param zins = 2.5%

basis grundlage(zuschlag = 0) {
  interest = zins
  decrement death = (1 + zuschlag) * sm(x)
  decrement rückkauf = 0
}

basis krankheit {
  interest = zins
  states gesund, krank, tot
  transition gesund -> krank = 0.1
  transition gesund, krank -> tot = sm(x)
}

# Zahlt bei Tod oder Ablauf.
product gemischte(age, dauer, summe = 100_000) on grundlage {
  cover for dauer
  premium for dauer
  benefit summe on death
  benefit summe at maturity
  let rückkaufswert(t) = 95% * reserve(t)
}
"""


class Editor:
    def __init__(self, client, folder):
        self.client, self.folder, self.texts, self.version = client, folder, {}, 0

    def uri(self, name):
        return (self.folder / name).as_uri()

    def document(self, name):
        return types.TextDocumentIdentifier(self.uri(name))

    def type(self, text, name="prämien.tet"):
        """Opens or changes a text, and gives the place of a `|` in it."""
        self.version += 1
        place = self.place(text, text.index("|")) if "|" in text else None
        text, uri = text.replace("|", ""), self.uri(name)
        self.client.diagnostics.pop(uri, None)
        if name in self.texts:
            changes = [types.TextDocumentContentChangeWholeDocument(text)]
            changed = types.VersionedTextDocumentIdentifier(self.version, uri)
            self.client.text_document_did_change(types.DidChangeTextDocumentParams(changed, changes))
        else:
            item = types.TextDocumentItem(uri, "tetens", self.version, text)
            self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        self.texts[name] = text
        return {"text_document": self.document(name), "position": place}

    @staticmethod
    def place(text, at):
        return types.Position(text[:at].count("\n"), len(text[:at].rsplit("\n", 1)[-1].encode("utf-16-le")) // 2)

    @staticmethod
    def offset(text, position):
        lines = text.splitlines(keepends=True) + [""]
        line = lines[position.line].encode("utf-16-le")[: 2 * position.character].decode("utf-16-le")
        return len("".join(lines[: position.line])) + len(line)

    def within(self, text, span):
        return text[self.offset(text, span.start) : self.offset(text, span.end)]

    def edited(self, text, edits):
        for edit in sorted(edits, key=lambda edit: self.offset(text, edit.range.start), reverse=True):
            text = (
                text[: self.offset(text, edit.range.start)] + edit.new_text + text[self.offset(text, edit.range.end) :]
            )
        return text

    async def mistakes(self, count, name="prämien.tet"):
        """Waits until the text has so many."""
        async with asyncio.timeout(DEADLINE):
            while len(self.client.diagnostics.get(self.uri(name), [None] * (count + 1))) != count:
                await asyncio.sleep(0.005)
        return self.client.diagnostics[self.uri(name)]


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest_lsp.fixture(config=ClientServerConfig(server_command=["tetens", "lsp"]))
async def client(lsp_client: LanguageClient, tmp_path):
    (tmp_path / "tarif ä.tet").write_text(TARIFF, encoding="utf-8")
    lsp_client.feature(types.WORKSPACE_INLAY_HINT_REFRESH)(lambda *_: None)
    start = types.InitializeParams(capabilities=client_capabilities("neovim@v0.11.0"), root_uri=tmp_path.as_uri())
    await lsp_client.initialize_session(start)
    yield
    await lsp_client.shutdown_session()


@pytest.fixture
def editor(client, tmp_path):
    return Editor(client, tmp_path)

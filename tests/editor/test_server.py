"""`tetens lsp`."""

import asyncio
import re
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest
from conftest import DEADLINE, TARIFF
from lsprotocol import types
from pygls.exceptions import JsonRpcException

USE = 'use "tarif ä.tet"\n'
ALL = types.Range(types.Position(0, 0), types.Position(999, 0))
# It would take minutes.
SLOW = "grid g for n in 1..900 {\n a = total(sqrt(k + n) for k in 1..5_000_000)\n}\n"


async def hints(editor):
    found = await editor.client.text_document_inlay_hint_async(
        types.InlayHintParams(editor.document("prämien.tet"), ALL)
    )
    return [(hint.position.line, hint.label) for hint in found]


async def hover(editor, text):
    return (await editor.client.text_document_hover_async(types.HoverParams(**editor.type(text)))).contents.value


async def renamed(editor, text, new):
    """The texts of the spec and of the tariff afterwards."""
    edit = await editor.client.text_document_rename_async(types.RenameParams(new_name=new, **editor.type(text)))
    texts = {"prämien.tet": text.replace("|", ""), "tarif ä.tet": TARIFF}
    return [editor.edited(own, edit.changes.get(editor.uri(name), [])) for name, own in texts.items()]


@pytest.mark.parametrize(
    ("wrong", "word", "right"),
    [
        ('show a = if "💶" == "" then 0 else gemischte(30, daur: 20).premium', "daur", "dauer"),
        ("show a = gemischte(30, 20).rückaufswert(3)", "rückaufswert", "rückkaufswert"),
        ("show a = zinss", "zinss", "zins"),
        ("shwo a = 1", "shwo", "show"),
        ("show a = grundlage.q(30, cause: deth)", "deth", "death"),
        ('table t = "SM1948-35"', '"SM1948-35"', '"SM1948-53"'),
    ],
)
async def test_a_slip_is_marked_and_its_quick_fix_mends_it(editor, wrong, word, right):
    editor.type(USE + wrong)
    [mistake] = await editor.mistakes(1)
    assert editor.within(USE + wrong, mistake.range) == word
    asked = types.CodeActionParams(editor.document("prämien.tet"), mistake.range, types.CodeActionContext([mistake]))
    [fix] = await editor.client.text_document_code_action_async(asked)
    mended = editor.edited(USE + wrong, fix.edit.changes[editor.uri("prämien.tet")])
    assert mended == USE + wrong.replace(word, right)
    editor.type(mended)
    await editor.mistakes(0)


async def test_a_missing_module_is_added(editor):
    text = "show i = standard_ultimate.i\n"
    editor.type(text)
    [mistake] = await editor.mistakes(1)
    asked = types.CodeActionParams(editor.document("prämien.tet"), mistake.range, types.CodeActionContext([mistake]))
    [fix] = await editor.client.text_document_code_action_async(asked)
    assert editor.edited(text, fix.edit.changes[editor.uri("prämien.tet")]) == "use std.laws\n" + text


async def test_mistakes_of_a_run_and_of_unsaved_texts_that_are_used_arrive(editor):
    editor.type(USE + "show a = endowment(30, 20, pay: 25, basis: grundlage).premium\nassert zins == 3%")
    long_premiums, failed = await editor.mistakes(2)
    assert "longer than the cover" in long_premiums.message and failed.range.start.line == 2
    editor.type(TARIFF.replace("2.5%", "3%"), "tarif ä.tet")
    await editor.mistakes(1)
    editor.type(USE)
    editor.type(TARIFF + "let b = c", "tarif ä.tet")
    [elsewhere] = await editor.mistakes(1)
    assert elsewhere.range.start.line == 0 and elsewhere.related_information[0].location.uri == editor.uri(
        "tarif ä.tet"
    )


async def test_a_table_is_read_again_once_it_has_changed_and_never_from_standard_input(editor):
    text = 'table q = "q.csv"\nshow a = q(40)\n'
    for rate in ["0.25", "0.5"]:
        (editor.folder / "q.csv").write_text(f"age,q\n40,{rate}\n41,1\n")
        editor.type(text)
        assert await hints(editor) == [(1, f"= {rate}")]
    editor.type('lookup q = "/dev/stdin" key a')
    assert "it is no file" in (await editor.mistakes(1))[0].message


PRODUCT = "product p(age, rente) on {} {{\n  cover for 5\n  {}\n}}\n"


@pytest.mark.parametrize(
    ("text", "offered", "missing"),
    [
        ("show a = gemi|", ["gemischte", "zins", "endowment", "round"], ["summe", "reserve"]),
        ("show a = gemischte(30, 20).|", ["premium", "rückkaufswert", "dauer"], ["zins", "q"]),
        ("show a = max(1, gemischte(30, 20).paid_up.rü|", ["rückkaufswert"], ["zins"]),
        ("show a = if gemischte(30, 20).loss(0).| > 0", ["sd", "quantile"], ["premium"]),
        ("show a = ) ( * grundlage(50%).|\nshow b = 1", ["annuity_due", "q"], ["premium"]),
        ("show a = gemischte(30, |", ["dauer", "summe", "basis", "zins"], ["age"]),
        ("show a = gemischte(dauer: 20, |, 5)", ["age", "summe"], ["dauer", "zins"]),
        ("show a = gemischte(\n  30,\n  su|\n).premium", ["summe"], ["age"]),
        ("show a = gemischte(30, 20).reserve(3, |", ["state", "since"], ["t"]),
        ("show a = total(jä| for jähr in 1..3)", ["jähr"], []),
        ("solve größe in 0..1 where gr|", ["größe", "grundlage"], []),
        ("grid g for k in 1..3 {\n  eins = 1\n  zwei = |\n}", ["k", "eins"], ["zwei"]),
        ("projection r(n) for t in 0..n {\n  a = b(t - 1) + |\n  b = 1\n}", ["n", "t", "a", "b"], []),
        ("basis b {\n  interest = |\n}", ["x", "t", "zins"], ["u"]),
        ("basis b {\n  |\n}", ["interest", "decrement", "states"], ["show", "zins"]),
        ("basis b {\n  states ja, nö\n  transition ja -> |\n}", ["ja", "nö"], ["krank"]),
        (PRODUCT.format("grundlage", "benefit re|"), ["rente", "reserve", "t", "maturity"], []),
        (PRODUCT.format("grundlage", "benefit 1 on death, |"), ["rückkauf"], ["krank", "zins"]),
        (PRODUCT.format("grundlage", "annuity 1 |"), ["monthly", "guaranteed", "from"], ["zins"]),
        (PRODUCT.format("krankheit", "annuity 1 while k|"), ["krank", "in_force"], ["death"]),
        (PRODUCT.format("krankheit", "benefit 1 on gesund -> |"), ["krank", "tot"], ["death"]),
        ("product p(age) on |", ["grundlage", "krankheit"], []),
        ("show a = grundlage.q(30, cause: |", ["death", "rückkauf"], ["krank"]),
        ("let f(c) = c.reserve(1, state: |)", ["krank"], ["death"]),
        ("let f(c) = c.|", ["premium", "rückkaufswert"], ["zins"]),
        ("use std.|", ["couples", "profit"], ["zins"]),
        ('table t = "SM19|', ["SM1948-53"], ["zins"]),
        ("|", ["product", "show"], ["zins"]),
        ("# gemi|", [], ["gemischte"]),
        ("show a = 2.|", [], ["premium", "zins"]),
    ],
)
async def test_completion_offers_what_can_stand_there(editor, text, offered, missing):
    items = await editor.client.text_document_completion_async(types.CompletionParams(**editor.type(USE + text)))
    labels = {item.label for item in items}
    assert labels >= set(offered) and labels.isdisjoint(missing), sorted(labels)


async def test_hover_has_the_comment_the_signature_the_formula_and_the_value(editor):
    product = await hover(editor, USE + "show a = gemi|schte(30, 20).premium")
    assert "product gemischte(age, dauer, summe = 100_000)" in product and "Zahlt bei Tod oder Ablauf." in product
    member = await hover(editor, USE + "show a = gemischte(30, 20).prem|ium")
    assert (
        "benefits(0) / premium_annuity(0)" in member and "(N(30) - N(50)) / D(30)" in member and "3968.148947" in member
    )
    assert "95% * reserve(t)" in await hover(editor, USE + "show a = gemischte(30, 20).rückkaufswert|(3)")
    value = await hover(editor, USE + "let doppelt = 2 * zi|ns\nshow b = )")
    assert "Der Zins 💶 des Tarifs." in value and "`0.025`" in value


async def test_results_stand_beside_their_lines_and_a_slow_one_blocks_nothing(editor):
    text = (
        USE
        + "show prämie = gemischte(30, 20).premium digits 2 # 💶\nsolve a in 0..9, b in 0..9 where a + b == 7 and a - b == 1\n"
    )
    expected = [(1, "= 3968.15"), (2, "a = 4"), (2, "b = 3")]
    editor.type(text + SLOW + "show last = max(g.a)")
    await editor.mistakes(0)
    async with asyncio.timeout(DEADLINE):
        while await hints(editor) != expected:
            pass
        assert "= `" not in await hover(editor, text + SLOW + "show la|st = max(g.a)")
    editor.type(text + "show last = 1\nassert last == 2")
    await editor.mistakes(1)
    assert await hints(editor) == [*expected, (3, "= 1")]
    editor.type(text + "let unfinished = 1 *\nshow last = unfinished")
    assert await hints(editor) == expected


@pytest.mark.parametrize(
    ("text", "file", "line"),
    [
        ("show a = gemischte(30, 20).rück|kaufswert(3)", "tarif ä.tet", "  let rückkaufswert(t)"),
        ("show a = gemischte(30, da|uer: 20).premium", "tarif ä.tet", "product gemischte"),
        ("show a = grundlage.q(30, cause: rück|kauf)", "tarif ä.tet", "  decrement rückkauf"),
        ("show a = whole_|life(30, basis: grundlage).premium", "products.tet", "product whole_life"),
        ("use std.la|ws", "laws.tet", "#"),
    ],
)
async def test_a_definition_is_found_in_a_used_file_and_in_std(editor, text, file, line):
    [found] = await editor.client.text_document_definition_async(types.DefinitionParams(**editor.type(USE + text)))
    path = Path(unquote(urlparse(found.uri).path))
    assert path.name == file and path.read_text("utf-8").splitlines()[found.range.start.line].startswith(line)


async def test_references_reach_files_that_are_not_open_and_leave_other_names_alone(editor):
    (editor.folder / "other.tet").write_text(USE + "show b = zins\nlet f(zins) = zins", encoding="utf-8")
    (editor.folder / "stranger.tet").write_text("let zins = 1\nshow c = zins")
    asked = types.ReferenceParams(context=types.ReferenceContext(False), **editor.type(USE + "show a = zi|ns"))
    found = sorted(
        (unquote(each.uri).rsplit("/")[-1], each.range.start.line)
        for each in await editor.client.text_document_references_async(asked)
    )
    assert found == [("other.tet", 1), ("prämien.tet", 1), ("tarif ä.tet", 6), ("tarif ä.tet", 12)]


@pytest.mark.parametrize(
    ("text", "old"),
    [
        (
            "show a = gemischte(30, dau|er: 20).dauer\nproduct p(age) extends gemischte(age, dauer: 5) {\n  benefit dauer on death\n}",
            "dauer",
        ),
        (
            "let f(c) = c.rückkaufswert(1)\nproduct p(age) extends gemischte(age, 5) {\n  let rückkaufs|wert(t) = 0\n}",
            "rückkaufswert",
        ),
        (PRODUCT.format("krankheit", "annuity 1 while kr|ank") + "show a = p(1, 1).benefits(1, state: krank)", "krank"),
        ("grid g for k|k in 1..3 across kk {\n  a = kk\n}\nshow b = g.a(kk: 2)\nplot g against kk", "kk"),
        ("grid g for k in 1..3 {\n  sal|do = if k == 1 then 0 else saldo(k - 1)\n}\nshow b = g.saldo(2)", "saldo"),
        ("solve w|ert in 0..1 where wert == 0.5\nshow b = wert", "wert"),
    ],
)
async def test_renaming_changes_each_place_of_a_name(editor, text, old):
    expected = [re.sub(rf"\b{old}\b", "größe", own) for own in [USE + text.replace("|", ""), TARIFF]]
    assert await renamed(editor, USE + text, "größe") == expected


@pytest.mark.parametrize(
    ("text", "new", "reason"),
    [
        ("show a = zi|ns", "sm", "declared twice"),
        ("let f(k) = k + zi|ns", "k", "would hide another name"),
        ("show a = zi|ns", "2b", "cannot be a name"),
        ("show a = gemischte(a|ge: 30, dauer: 5).premium", "alter", "no parameter `age`"),
        ("show a = grundlage.q(30, cause: de|ath)", "tod", "standard library"),
        ("show a = gemischte(30, 5).prem|ium", "beitrag", "built in"),
        ("show a = zi|ns\nshow b = zins zins", "i", "mend the line"),
    ],
)
async def test_a_renaming_that_would_change_a_meaning_is_refused(editor, text, new, reason):
    with pytest.raises(JsonRpcException, match=reason):
        await renamed(editor, USE + text, new)


async def test_the_outline_and_the_format(editor):
    untidy = TARIFF.replace("  cover for", "cover   for").replace("\n", "\r\n")
    editor.type(untidy)
    symbols = await editor.client.text_document_document_symbol_async(
        types.DocumentSymbolParams(editor.document("prämien.tet"))
    )
    assert [(each.name, [inner.name for inner in each.children or []]) for each in symbols] == [
        ("sm", []),
        ("zins", []),
        ("grundlage", ["death", "rückkauf"]),
        ("krankheit", ["gesund", "krank", "tot"]),
        ("gemischte", ["rückkaufswert"]),
    ]
    asked = types.DocumentFormattingParams(editor.document("prämien.tet"), types.FormattingOptions(2, True))
    assert editor.edited(untidy, await editor.client.text_document_formatting_async(asked)) == TARIFF.replace(
        "\n", "\r\n"
    )


async def test_every_request_is_answered_while_a_spec_is_typed_key_by_key(editor):
    text = (
        "use std.laws\n"
        + TARIFF[TARIFF.index("# Zahlt") :].replace("grundlage", "standard_ultimate")
        + 'show ä = [gemischte(1, 2).age, "💶"][0]'
    )
    for length in range(13, len(text) + 1):
        place = editor.type(text[:length] + "|")
        assert await editor.client.text_document_completion_async(types.CompletionParams(**place)) is not None
        await editor.client.text_document_hover_async(types.HoverParams(**place))
    assert await hints(editor) == [(9, "= 1")]

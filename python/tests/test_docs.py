"""The Python examples of the manual. A block with a file name after its language is saved under that name first."""

import doctest

import pytest
from conftest import ROOT

PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))] if "```pycon" in page.read_text("utf-8")
]


def test_there_are_examples():
    assert PAGES


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_example_prints_what_its_page_says(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = ""
    for block in page.read_text("utf-8").split("\n```")[1::2]:
        info, body = block.split("\n", 1)
        if info == "pycon":
            examples += body + "\n\n"
        elif " " in info:
            (tmp_path / info.split()[1]).write_text(body + "\n", encoding="utf-8")
    test = doctest.DocTestParser().get_doctest(examples, {}, page.name, str(page), 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test)
    assert result.attempted > 0 and result.failed == 0

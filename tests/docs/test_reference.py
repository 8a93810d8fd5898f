import pytest

from docs_tools.reference import pages

PAGES = pages()


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_when_the_code_has_changed_then_the_reference_was_written_again(path):
    assert path.read_text(encoding="utf-8") == PAGES[path], "run `python -m docs_tools.reference`"

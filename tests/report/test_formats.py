import pandas as pd
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from hybridload.report.formats import latex_text, markdown_table, numbers

PIECES = [*"\\`*_[]()|~<>&#=!$ \na", "&amp;", "<b>", "http://a.invalid"]


@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
@example("[a](b) | **c** <img src=x> `d`")
def test_when_a_name_holds_markup_then_a_markdown_parser_reads_it_as_text(name):
    parser = MarkdownIt().enable(["table", "strikethrough"])
    tokens = parser.parse(markdown_table(pd.DataFrame({"Model": [name], "Score": ["1"]})))
    cells = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for cell in cells for child in cell} == {"text"}
    texts = ["".join(child.content for child in cell) for cell in cells]
    assert texts == ["Model", "Score", " ".join(name.split()), "1"]


def test_when_a_name_holds_latex_then_every_special_character_is_escaped():
    expected = r"{[}a{]} \textbackslash{}input\{b\} \& 5\% \$\#\_\textasciicircum{}\textasciitilde{}"
    assert latex_text("[a]\n\n\\input{b} & 5% $#_^~") == expected


def test_when_loads_are_small_then_they_keep_three_digits():
    assert numbers(pd.Series([0.01234, 0.5])) == ["0.0123", "0.5000"]
    assert numbers(pd.Series([1234.5, 811.2])) == ["1,234", "811"]

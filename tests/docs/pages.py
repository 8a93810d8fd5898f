"""Read a page of the manual as steps. tests/docs/test_manual.py gives the conventions."""

import re
from dataclasses import dataclass

from markdown_it import MarkdownIt

SHOWN_ONLY = ("yaml", "sql", "text", "csv", "json")
_FILE_NAME = re.compile(r"(?:#|--) ([\w./-]+\.(?:ya?ml|py|sql))\n")
_NOT_RUN = re.compile(r"<!-- not run: \S.*-->", re.DOTALL)
_EXIT_CODE = re.compile(r"<!-- exits with (\d+(?: or \d+)*) -->")
_SERVER = re.compile(r"^(hybridload (?:serve|ui)\b(?!.*(?:--help|--work-pool)).*\n)", re.MULTILINE)


@dataclass(frozen=True)
class Step:
    kind: str  # "file", "python", "bash" or "server"
    line: int
    text: str
    file_name: str = ""
    exit_codes: tuple[int, ...] = (0,)


def steps_of(page):
    """The steps of a page's text, in order."""
    tokens = MarkdownIt().parse(page)
    steps = []
    for before, block in zip([None, *tokens], tokens, strict=False):
        comment = before.content.strip() if before and before.type == "html_block" else ""
        if block.type in ("fence", "code_block") and not _NOT_RUN.fullmatch(comment):
            steps += _steps_of_block(block, comment)
    return steps


def _steps_of_block(block, comment):
    line = block.map[0] + 1
    language = block.info.strip()
    named = _FILE_NAME.match(block.content)
    if named and language in ("yaml", "python", "sql"):
        return [Step("file", line, block.content, file_name=named[1])]
    if language == "python":
        return [Step("python", line, block.content)]
    if language in SHOWN_ONLY:
        return []
    if language != "bash":
        raise ValueError(f"line {line}: fence the block as bash, python or one of {', '.join(SHOWN_ONLY)}")
    stated = _EXIT_CODE.fullmatch(comment)
    codes = tuple(map(int, stated[1].split(" or "))) if stated else (0,)
    parts = [part for part in _SERVER.split(block.content.replace("\\\n", " ")) if part.strip()]
    return [Step("server" if _SERVER.match(part) else "bash", line, part, "", codes) for part in parts]

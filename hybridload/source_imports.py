"""Which modules a Python source file imports, found without running it."""

import dis
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from types import CodeType

_IMPORT = dis.opmap["IMPORT_NAME"]


@cache
def imported_modules(source: bytes, package: str = "") -> list[str]:
    """`from a import b` gives both a and a.b. Relative imports count only if `package` is given.

    This reads bytecode, as `ast.parse` can crash on Python 3.11 while another thread is in it too.
    """
    try:
        code = compile(source, "<source>", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return []  # importing the file will say what is wrong
    modules = []
    for level, module, names in _import_statements(code):
        if level and not package:
            continue
        module = resolve_name("." * level + module, package)
        modules += [module, *(f"{module}.{name}" for name in names)]
    return modules


def _import_statements(code: CodeType) -> Iterator[tuple[int, str, tuple[str, ...]]]:
    """Each import's number of leading dots, its module, and the names taken from it."""
    if _IMPORT in code.co_code[::2]:
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        # The two constants are loaded just before the import.
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opcode == _IMPORT:
                yield level.argval, step.argval, names.argval or ()
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _import_statements(constant)

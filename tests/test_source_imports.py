import ast
import sys
from importlib.util import resolve_name
from pathlib import Path

import hybridload
from hybridload.source_imports import imported_modules


def by_syntax_tree(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))


def test_when_a_file_is_read_then_its_imports_are_those_of_its_syntax_tree():
    long = "".join(f"x{n} = {n}.5\n" for n in range(300)) + "class A:\n def f(self):\n  from ..c import d, e"
    sources = [path.read_bytes() for path in Path(hybridload.__file__).parent.glob("runtime/*.py")]
    for source in [long.encode(), b"import a.b as c, d\nfrom . import *", *sources]:
        assert set(imported_modules(source, "p.q")) == set(by_syntax_tree(source, "p.q"))


def test_when_imports_are_sought_then_no_syntax_tree_is_built_as_threads_cannot_share_the_parser():
    called = set()
    sys.setprofile(lambda frame, *_: called.add(frame.f_code))
    try:
        assert imported_modules(b"import only_here") == ["only_here"]
    finally:
        sys.setprofile(None)
    assert ast.parse.__code__ not in called

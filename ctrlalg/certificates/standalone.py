"""Join the verifier's modules into the one file that a reviewer is handed.

The modules share one namespace there. So they import each other's names with ``from ... import``, at the
top and without renaming, and no two of them define the same name.
"""

from __future__ import annotations

import ast
from graphlib import TopologicalSorter
from importlib.resources import files
from typing import NamedTuple

_PACKAGE = "ctrlalg.certificates.verifier"
_WIDTH = 110
_ENTRY_POINT = 'if __name__ == "__main__":\n    sys.exit(main(sys.argv[1:]))\n'


class VerifierModule(NamedTuple):
    """One module of the verifier. `code` is all that follows its imports."""

    summary: str
    imports: list[ast.Import | ast.ImportFrom]
    code: str


def read_part(name: str) -> VerifierModule:
    """Take a module apart. Its name may have dots, if it lies in a folder of the verifier."""
    source = files(_PACKAGE).joinpath(name.replace(".", "/") + ".py").read_text(encoding="ascii")
    tree = ast.parse(source)
    imports = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
    last_of_header = (imports or tree.body)[-1]
    code = "\n".join(source.splitlines()[last_of_header.end_lineno :])
    return VerifierModule(ast.get_docstring(tree) or "", imports, code.strip())


def standalone_verifier() -> str:
    """The source of the verifier as one script, which needs only the standard library."""
    parts = _parts_in_order()
    contents = "\n".join(f"    {number:2}. {name}" for number, name in enumerate(parts, 1))
    docstring = f'"""{read_part("__init__").summary}\n\n{contents}\n"""'
    sections = [f"{docstring}\n\n{_standard_imports(list(parts.values()))}"]
    for number, (name, part) in enumerate(parts.items(), 1):
        rule = f"# {number}. {name} ".ljust(_WIDTH, "-")
        summary = "\n".join(f"# {line}".rstrip() for line in part.summary.splitlines())
        sections.append(f"{rule}\n{summary}\n\n{part.code}")
    return "\n\n\n".join([*sections, _ENTRY_POINT])


def _parts_in_order() -> dict[str, VerifierModule]:
    """Each part after those that it imports: first all that `claims` needs, then the presentations."""
    parts: dict[str, VerifierModule] = {}
    order: list[str] = []
    for root in ("claims", "files"):
        needs: dict[str, list[str]] = {}
        pending = [root]
        while pending:
            name = pending.pop()
            if name not in parts:
                parts[name] = read_part(name)
                needs[name] = _siblings(parts[name])
                pending += needs[name]
        order += [name for name in TopologicalSorter(needs).static_order() if name not in order]
    return {name: parts[name] for name in order}


def _siblings(part: VerifierModule) -> list[str]:
    modules = [node.module or "" for node in part.imports if isinstance(node, ast.ImportFrom)]
    return [module.removeprefix(f"{_PACKAGE}.") for module in modules if module.startswith(_PACKAGE)]


def _standard_imports(parts: list[VerifierModule]) -> str:
    whole_modules: set[str] = set()
    names_from: dict[str, set[str]] = {}
    for part in parts:
        for node in part.imports:
            names = {ast.unparse(alias) for alias in node.names}
            if isinstance(node, ast.Import):
                whole_modules |= names
            elif node.module and node.module != "__future__" and not node.module.startswith(_PACKAGE):
                names_from.setdefault(node.module, set()).update(names)
    lines = ["from __future__ import annotations", ""]
    lines += [f"import {module}" for module in sorted(whole_modules)]
    for module, names in sorted(names_from.items()):
        lines.append(f"from {module} import {', '.join(sorted(names))}")
    return "\n".join(lines)

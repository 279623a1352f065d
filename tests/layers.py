"""Imports point one way, main → gui → device → model. `python -m tests.layers` checks that."""

import ast
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
QT = {"PySide6", "shiboken6", "pyqtgraph"}
FORBIDDEN = {
    "model": {"main", "gui", "device", "serial", "tests", *QT},
    "device": {"main", "gui", "tests", *QT},
    "gui": {"main", "serial", "scipy", "tests"},
}


def violations(root):
    for layer, forbidden in FORBIDDEN.items():
        for path in sorted((root / layer).rglob("*.py")):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
                names += [node.module or ""] if isinstance(node, ast.ImportFrom) else []
                for name in names:
                    if name.split(".")[0] in forbidden:
                        yield f"{path.relative_to(root).as_posix()}:{node.lineno} imports {name}"


if __name__ == "__main__":
    found = list(violations(ROOT))
    print("\n".join(found) or "Imports point one way.")
    sys.exit(bool(found))

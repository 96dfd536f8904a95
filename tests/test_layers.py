import ast
from pathlib import Path

import loworder

LAYERS = [
    ["errors", "arrays", "workers"],
    ["linalg"],
    ["optim"],
    ["systems"],
    ["transforms"],
    ["analysis"],
    ["problem"],
    ["methods"],
    ["drivers", "io", "views"],
    ["api"],
    ["h2", "lmi", "plot", "__init__"],
    ["cli", "__main__"],
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
ROOT = Path(loworder.__file__).parent


def imported(source):
    """The top-level parts of loworder that a module imports, wherever in it the import stands."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        for package, part, *_ in ([*name.split("."), "__init__"] for name in names):
            if package == "loworder" and part != "__version__":
                yield part if part in RANK else "__init__"


def violations(home, source):
    barred = {"methods", "drivers"} if home in ("io", "views") else set()
    return [part for part in imported(source) if RANK[part] > RANK[home] or part in barred]


def test_imports_point_down_the_layers():
    found = {
        str(path.relative_to(ROOT)): parts
        for path in ROOT.rglob("*.py")
        if (parts := violations(path.relative_to(ROOT).parts[0].removesuffix(".py"), path.read_text("utf-8")))
    }
    assert found == {}


def test_the_check_sees_an_upward_import():
    assert violations("systems", "def f():\n    from loworder.api.reduce import reduce") == ["api"]
    assert violations("io", "import loworder.methods.table") == ["methods"]
    assert violations("analysis", "from loworder import StateSpace") == ["__init__"]

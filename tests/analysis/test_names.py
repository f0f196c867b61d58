import ast
from collections import Counter

from support import ROOT


def test_one_name_means_one_type():
    files = [path for path in (ROOT / "analysis").rglob("*.py") if "data" not in path.relative_to(ROOT).parts]
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in files)
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert len(names) > 50 and [name for name, count in names.items() if count > 1] == []

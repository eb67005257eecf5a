"""docs/codes.md lists every warning and error code that the source can give, and no other."""

import ast
import re
from functools import cache

from tests.support.processes import ROOT

COMPUTED = {
    "analyses/standing/storage.py": {"no_schedule_yet", "no_review_yet"},
    "core/api/errors.py": {"content_too_large", "method_not_allowed", "not_found"},
    "imports/rows/amounts.py": {"negative_cost", "negative_duration"},
    "imports/rows/names.py": {"several_devices", "unknown_device"},
    "imports/stored/events.py": {"deleted_events", "possible_duplicates", "stale_events"},
    "inference/unknown_ages.py": {"unknown_age", "unknown_age_left_out"},
    "jobs/storage.py": {"calendar_not_found", "calendar_not_ready", "review_not_found", "review_not_ready"},
    "planning/reviews/review.py": set(),
}
"""The files that work a code out, where all others write it in the call or pass another's on."""
CARRIERS = {
    *("Notice", "DataIssue", "Doubt", "of_events", "noting", "notice_of", "warn", "warn_of_rows"),
    "MendwiseError",
}
"""What takes a code as its first argument, besides the subclasses of these."""


@cache
def sources():
    return {
        path.relative_to(package).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
        for package in (ROOT / "models" / "mendwise", ROOT / "service" / "mendwise_service")
        for path in package.rglob("*.py")
    }


def carriers():
    classes = [node for tree in sources().values() for node in tree.body if isinstance(node, ast.ClassDef)]
    names = set(CARRIERS)
    while more := {cls.name for cls in classes if names & set(map(ast.unparse, cls.bases))} - names:
        names |= more
    # These two give their own code to the constructor of their base.
    return names - {"InvalidInput", "FileTooLarge"}, [cls for cls in classes if cls.name in names]


def code_arguments(node, names):
    """The expressions that calls within `node` give as a code, but for a function's own `code`."""
    if isinstance(node, ast.FunctionDef) and "code" in [argument.arg for argument in node.args.args]:
        return
    if isinstance(node, ast.Call) and (called := getattr(node.func, "attr", getattr(node.func, "id", None))):
        if called in names:
            yield from node.args[:1] or [each.value for each in node.keywords if each.arg == "code"]
        elif called == "of" and ast.unparse(node.func) == "Problem.of":
            yield node.args[1]
    for child in ast.iter_child_nodes(node):
        yield from code_arguments(child, names)


@cache
def codes_in_source():
    """Those written out, and the files that compute some."""
    names, classes = carriers()
    written = {argument.value for cls in classes for argument in code_arguments(cls, {"__init__"})}
    computing = set()
    for file, tree in sources().items():
        for argument in code_arguments(tree, names):
            if isinstance(argument, ast.Constant):
                written.add(argument.value)
            elif getattr(argument, "attr", None) != "code":
                computing.add(file)
    return written, computing


def test_the_files_that_compute_a_code_are_known():
    assert codes_in_source()[1] == COMPUTED.keys()


def test_the_index_lists_each_code_once():
    cells = re.findall(r"(?m)^\| (`.*?) \|", (ROOT / "docs" / "codes.md").read_text(encoding="utf-8"))
    listed = [code for cell in cells for code in re.findall(r"`(\w+)`", cell)]
    given = codes_in_source()[0].union(*COMPUTED.values())
    assert {"to add": given - set(listed), "to remove": set(listed) - given} == {
        "to add": set(),
        "to remove": set(),
    }
    assert len(listed) == len(given)

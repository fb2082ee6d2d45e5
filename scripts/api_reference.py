"""Write docs/reference.md from the docstrings of the public API: `python scripts/api_reference.py`."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import heur
from heur.output.solution import Statistics

PAGE = Path(__file__).resolve().parent.parent / "docs" / "reference.md"
HEAD = """# API reference

`scripts/api_reference.py` makes this page from the docstrings. [The Python API](api.md) has the promise.
"""
# The attributes that are public. A class has others, which may change.
MEMBERS = {
    "Bound": "measure value gap",
    "ExactResult": "status bound gap",
    "Front": "objectives points frame figure write",
    "Imported": "railway assumed left_out write",
    "InputError": "",
    "Plan": "trains shunts borrowed reassigned",
    "Progress": "seconds iterations value feasible",
    "Railway": "settings stations sections trains stock shunts loads demand links limits",
    "Result": "scenario plan verdict feasible value orders all_orders pins baseline passengers statistics "
    "summary simple_rule briefing frames figures write write_report",
    "Scenario": "railway now costs given replace",
    "Verdict": "feasible violations warnings figures",
}


def page() -> str:
    classes = [name for name in heur.__all__ if inspect.isclass(getattr(heur, name))]
    blocks = [HEAD.strip(), "## Functions"]
    for name in (name for name in heur.__all__ if name not in classes):
        function = getattr(heur, name)
        signature = textwrap.fill(_signature(function), 110, subsequent_indent="    ")
        blocks += [f"### `{name}`", f"```text\n{signature}\n```", *_prose(function)]
    blocks.append("## Classes")
    for name in classes:
        blocks += _class(name, getattr(heur, name), MEMBERS[name].split())
    blocks += _class("Result.statistics", Statistics, list(inspect.get_annotations(Statistics)))
    return "\n\n".join(blocks) + "\n"


def _class(title: str, cls: type, members: list[str]) -> list[str]:
    table = "\n".join(["| Attribute | Meaning |", "|---|---|", *(_member(cls, name) for name in members)])
    return [f"### `{title}`", *_prose(cls), *[table] * bool(members)]


def _tree(thing: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _signature(function: Any) -> str:
    """With the defaults and the type that is returned, but without the types of the arguments."""
    given = inspect.signature(function).parameters.values()
    arguments = inspect.Signature([one.replace(annotation=one.empty) for one in given if one.name != "self"])
    returns = _type(_tree(function).returns)
    return f"{function.__name__}{arguments}" + ("" if returns == "None" else f" -> {returns}")


def _type(annotation: Any) -> str:
    return ast.unparse(annotation).replace("'", "")


def _prose(thing: Any) -> Iterator[str]:
    """A docstring in NumPy's style, as Markdown."""
    text, *sections = re.split(r"\n(\w+)\n-+\n", inspect.getdoc(thing) or "")
    yield text.strip()
    for title, body in zip(sections[::2], sections[1::2]):
        entries = [(name, " ".join(more.split())) for name, more in re.findall(r"(\S.*)((?:\n +.*)*)", body)]
        if title == "Parameters":
            rows = (_row(", ".join(f"`{n}`" for n in name.split(", ")), more) for name, more in entries)
            yield "\n".join(["| Argument | Meaning |", "|---|---|", *rows])
        elif title == "Examples":
            yield f"```text\n{body.strip()}\n```"
        else:
            yield from (f"{title} `{name}`. {more}".strip() for name, more in entries)


def _member(cls: type, name: str) -> str:
    """A method or property with its docstring, or a field with the comment on its line."""
    for base in cls.__mro__:
        for node in _tree(base).body:
            if isinstance(node, ast.FunctionDef) and node.name == name:
                shown = (
                    f"{name}: {_type(node.returns)}" if node.decorator_list else _signature(vars(base)[name])
                )
                return _row(f"`{shown}`", " ".join((ast.get_docstring(node) or "").split()))
            if isinstance(node, ast.AnnAssign) and ast.unparse(node.target) == name:
                comment = inspect.getsourcelines(base)[0][node.lineno - 1].partition("  # ")[2].strip()
                meaning = "" if comment.startswith("type:") else comment[:1].upper() + comment[1:]
                shown = re.sub(r"^InstanceOf\[(.*)\]$", r"\1", _type(node.annotation))
                return _row(f"`{name}: {shown}`", meaning and f"{meaning}.")
    raise LookupError(f"{cls.__name__} has no {name}")


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

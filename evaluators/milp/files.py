"""A model and its start as files for other solvers."""

import os
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from evaluators.milp.builder import ONE
from evaluators.milp.highs import loaded
from evaluators.milp.model import Model
from graphs.bounds.program import Array, Program, core_of
from instances.errors import InputError
from instances.files.drafts import not_ours
from instances.files.folders import refuse_file, write_file
from instances.files.ownership import SEAL

COMMENTS = {".mps": "*", ".lp": "\\"}  # how a comment begins in each format of model
START_SUFFIXES = (".sol", ".mst", ".cplex.mst")  # for SCIP and HiGHS, in MIPLIB's form; Gurobi; CPLEX
_OBJECTIVE = re.compile(r"\A=obj= \S+")


def refuse_model_file(path: Path, inputs: Iterable[Path]) -> None:
    """Raise InputError unless a model and its start can be written here with no loss of a user's file."""
    if path.suffix.lower() not in COMMENTS:
        raise InputError(f"{path}: a model's name must end in {' or '.join(COMMENTS)}")
    if path.is_dir() or path.resolve() in set(inputs):
        raise InputError(f"{path}: is a folder or an input; write the model under another name")
    refuse_file(path)
    _start_files(path, _earlier_starts(path))


def _names(path: Path, suffix: str) -> tuple[Path, Path]:
    """The usual name of a start file, and the one that it takes if that is a user's."""
    return path.with_suffix(suffix), path.with_suffix(f".start{suffix}")


def _start_files(path: Path, earlier: list[Path]) -> list[Path]:
    files = []
    for suffix in START_SUFFIXES:
        free = [file for file in _names(path, suffix) if file in earlier or not os.path.lexists(file)]
        if not free:
            raise InputError(not_ours(_names(path, suffix)[1]))
        files.append(free[0])
    return files


def _earlier_starts(path: Path) -> list[Path]:
    """The start files that railheur wrote beside a model.

    Not every solver allows a comment, so they have no seal. The one for CPLEX names railheur, and the others
    are known by holding the same values: a solver's own solution does not, or not in the same form.
    """
    texts = {
        file: (suffix, file.read_text("utf-8", "replace"))
        for suffix in START_SUFFIXES
        for file in _names(path, suffix)
        if file.is_file() and not file.is_symlink()
    }
    earlier = set()
    for suffix, text in texts.values():
        if suffix == ".cplex.mst":
            forms = _start_texts(re.findall(r'name="(\w+)" value="(.*?)"', text), "")
            same = [
                file for file, (kind, own) in texts.items() if _OBJECTIVE.sub("=obj= ", own) == forms[kind]
            ]
            earlier |= set(same) if text == forms[suffix] else set()
    return [file for file in texts if file in earlier]


def write_model(path: Path, model: Model, program: Program, start: Array | None) -> list[Path]:
    """Write the program without what is fixed, and the start if there is one. Returns the files."""
    core = core_of(program)
    # Solvers disagree on how a file gives a constant cost, so a column that is always 1 carries it.
    cost = program.cost.copy()
    cost[ONE] = core.program.offset
    # A column that stands nowhere would be missing from the model's file, and unknown in the start's.
    used = (cost != 0) | (np.bincount(program.columns, core.rows[program.rows], len(cost)) > 0)
    columns = core.columns & used
    columns[ONE] = cost[ONE] != 0 or not columns.any()
    highs = loaded(program.part(core.rows, columns, program.lower)._replace(offset=0.0, cost=cost[columns]))
    names = [f"{model.builder.column_kinds[j]}_{j}" for j in np.flatnonzero(columns)]
    for index, name in enumerate(names):
        highs.passColName(index, name)
    for index, row in enumerate(np.flatnonzero(core.rows)):
        highs.passRowName(index, f"r{row}_{model.builder.row_kinds[row]}")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / f"model{path.suffix.lower()}"
        if highs.writeModel(str(file)).name == "kError":
            raise InputError(f"{path}: HiGHS could not write the model")
        content = f"{COMMENTS[file.suffix]} {SEAL}\n".encode() + file.read_bytes()
    # In this order a kill never leaves a model with another's start, nor a start that is not recognised.
    refuse_file(path)
    files = _start_files(path, earlier := _earlier_starts(path))
    for file in earlier:
        file.unlink()
    write_file(path, content)
    if start is None:
        return [path]
    values = [(name, f"{round(value, 9) + 0.0:.12g}") for name, value in zip(names, start[columns].tolist())]
    texts = _start_texts(values, f"{program.value(start):.12g}")
    for file, suffix in reversed(list(zip(files, START_SUFFIXES))):
        write_file(file, texts[suffix].encode())
    return [path, *files]


def _start_texts(values: list[tuple[str, str]], objective: str) -> dict[str, str]:
    plain = [f"{name} {value}" for name, value in values]
    forms = [f"=obj= {objective}", *plain], plain, _xml(values)
    return {suffix: "\n".join(lines) + "\n" for suffix, lines in zip(START_SUFFIXES, forms)}


def _xml(values: list[tuple[str, str]]) -> list[str]:
    return [
        '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>',
        '<CPLEXSolution version="1.2">',
        ' <header problemName="railheur" solutionName="start"/>',
        " <variables>",
        *(f'  <variable name="{name}" value="{value}"/>' for name, value in values),
        " </variables>",
        "</CPLEXSolution>",
    ]

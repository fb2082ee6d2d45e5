"""Compiling a kernel that only other kernels call: as a part to be linked in, and no further.

numba optimises each function together with all below it, and makes machine code of the whole. So a helper
five calls down is optimised six times over, though only the copy in the outermost kernel ever runs. That is
half of the time that a search takes to compile. No small test shows that this is safe in a new numba, which
is one reason why its version is capped.
"""

from typing import Any

from numba.core import codegen, compiler


class _Part(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # takes the copy that callers get
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class PartCompiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, library or _Part(target.codegen(), "part"), *rest)

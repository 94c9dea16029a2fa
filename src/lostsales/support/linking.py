"""Changes to how numba compiles, which shorten the wait for a first run.

numba optimises each function that a kernel calls and turns it into machine code, and then does both
again within the kernel. It also compiles a function anew for each constant that it is called with,
and unrolls loops, which for short ones costs time and gains none.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral

ENTRY = "lostsales_"


class _Compact(JITCodeLibrary):
    """Code whose loops are neither unrolled nor vectorised."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            function.attributes.add("optsize")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout  # the whole kernel is optimised later


class _ForLinking(JITCodeLibrary):
    """Code that is only tidied, for the kernel that calls it to optimise."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """With no machine code there is nowhere to store a Python environment, nor any need."""
        if self._finalized:
            return SimpleNamespace(set_env=lambda name, environment: None)
        return self._codegen


class Standalone(JITCodeLibrary):
    """Code that shows only its functions whose names start with ENTRY.

    numba's names are unique only within one process, so stored code must not offer them to others.
    """

    allocates = False

    def _optimize_final_module(self) -> None:
        module = self._final_module
        for member in (*module.functions, *module.global_variables):
            if not (member.is_declaration or member.name.startswith((ENTRY, "llvm."))):
                member.linkage = "internal"
        super()._optimize_final_module()
        self.allocates = "@NRT_MemInfo_alloc" in str(self._final_module)


class CompactCompiler(Compiler):
    """The `pipeline_class` of a kernel whose loops are short."""

    library: Any = _Compact

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class LinkingCompiler(CompactCompiler):
    """The `pipeline_class` of a function that Python never calls."""

    library = _ForLinking


class InnerDispatcher(CPUDispatcher):
    """Treats a constant argument as any other of its type."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(unliteral, args)), kws)

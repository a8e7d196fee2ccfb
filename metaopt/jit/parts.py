"""Kernels that only other kernels call stay as LLVM code, to be optimised and assembled once, in their callers.

numba would do both at every level of a call chain, which takes about half of the compile time.
"""

from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler


class _Unassembled:
    """The code generator, for a library that has no machine code to attach an environment to."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def set_env(self, name: str, environment: Any) -> None:
        """`attach_environments` does it for the caller."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


class PartLibrary(codegen.JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _Unassembled(self._codegen)

    def _optimize_final_module(self) -> None:
        """Left to the caller."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def serialize_using_object_code(self) -> tuple[str, str, bytes]:
        return self.name, "part", self._final_module.as_bitcode()


def attach_environments(compiled: Any) -> None:
    """Parts that print or raise need their Python environment, in the machine code that they became part of."""
    for environment in compiled._find_referenced_environments():
        compiled.library.codegen.set_env(environment.env_name, environment)


def rebuild(context: Any, payload: tuple[Any, ...]) -> Any:
    """What `CompileResult._reduce` gave, as a compile result again."""
    (name, kind, bitcode), description, environment, signature, *_ = payload
    if kind != "part":
        return compiler.CompileResult._rebuild(context, *payload)
    library = PartLibrary(context.codegen(), name)
    library._final_module = binding.parse_bitcode(bitcode)
    library._finalize_final_module()
    return compiler.compile_result(
        typing_context=context.typing_context,
        target_context=context,
        entry_point=context.get_executable(library, description, environment),
        signature=signature,
        objectmode=False,
        lifted=(),
        fndesc=description,
        library=library,
        environment=environment,
        referenced_envs=payload[-1],
    )

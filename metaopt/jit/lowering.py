"""Two changes to how numba turns a kernel into machine code."""

from typing import Any

from numba import TypingError, types
from numba.core import compiler, ir, lowering
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering

from .data import DataType
from .parts import PartLibrary


class _UnsignedIndexLower(lowering.Lower):
    """Indexes arrays as C does. Testing each index for a minus sign keeps loops from being vectorised."""

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        return super().lower_getitem(result, expression, array, index, self._unsigned(signature, index))

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        return super().lower_setitem(array, index, value, self._unsigned(signature, index))

    def _unsigned(self, signature: Any, index: Any) -> Any:
        kind = self.typeof(index.name)
        is_tuple = isinstance(kind, types.BaseTuple)
        parts = list(kind) if is_tuple else [kind]
        if not isinstance(signature.args[0], types.Array) or not all(
            isinstance(part, types.Integer) and getattr(part, "literal_value", 0) >= 0 for part in parts
        ):
            return signature
        unsigned = types.UniTuple(types.uintp, len(parts)) if is_tuple else types.uintp
        return signature.replace(args=(signature.args[0], unsigned, *signature.args[2:]))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "metaopt_lowering"

    def run_pass(self, state: Any) -> bool:
        """Refuse what numba would let pass: a real cut down to fit a field, and a field's array replaced."""
        for block in state.func_ir.blocks.values():
            for statement in block.find_insts(ir.SetAttr):
                if isinstance(data := state.typemap[statement.target.name], DataType):
                    name, field = statement.attr, data.fields[statement.attr][1]
                    if isinstance(field, types.Array | DataType):
                        raise TypingError(f"data.{name} cannot be replaced; write into it", statement.loc)
                    if field != types.float64 and isinstance(
                        state.typemap[statement.value.name], types.Float
                    ):
                        message = f"data.{name} holds a whole number; start it as a real, such as 0.0"
                        raise TypingError(message, statement.loc)
        return super().run_pass(state)


@register_pass(mutates_CFG=True, analysis_only=False)
class _FastLowering(_Lowering):
    _name = "metaopt_fast_lowering"

    @property
    def lowering_class(self) -> Any:
        return _UnsignedIndexLower

    def run_pass(self, state: Any) -> bool:
        if isinstance(state.return_type, types.Array):
            raise TypingError("a fast_kernel cannot return an array; use kernel")
        return super().run_pass(state)


class KernelCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        ours = _Lowering if self.state.flags.nrt else _FastLowering
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [(ours if step is NativeLowering else step, name) for step, name in manager.passes]
        manager.finalize()
        return [manager]


class PartCompiler(KernelCompiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)

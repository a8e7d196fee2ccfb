"""Checked twins of kernels: they test every index, and remember which line of their author's they are on.

A twin calls the twins of its helpers, be they kernels or numba functions. It is a kernel of its own in the
cache, so the code that a search runs stays as it is.
"""

import ctypes
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from llvmlite import binding
from llvmlite import ir as llvm
from numba import _helperlib, types
from numba.core import cgutils, ir, ir_utils, lowering
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.registry import CPUDispatcher
from numba.core.untyped_passes import InlineClosureLikes

from .compiling import Kernel
from .fingerprint import Fingerprinter, is_library
from .lowering import KernelCompiler, PartCompiler, _FastLowering, _Lowering, _UnsignedIndexLower
from .messages import Place
from .reach import reach_of

_WORD = llvm.IntType(64)

# Checked code writes here as it goes, and finds the words by name, so that it can be cached.
_SYMBOL = "metaopt_checked_notes"
_FILE, _LINE, _FLAG, _START, _LIMIT, _INDEX, _SIZE, _AXIS, _DIMENSIONS = range(9)
_notes = np.zeros(9, np.int64)
binding.add_symbol(_SYMBOL, _notes.ctypes.data)
_NUMBAS_FAULT = "index is out of bounds"


class OutOfBounds(IndexError):
    """Raised by checked code, which notes the numbers."""


class OutOfTime(Exception):
    """Raised by checked code that has run for longer than `start_notes` allowed."""


def start_notes(seconds: int | None) -> None:
    """Before each call of checked code. Its loops are ended within a second after `seconds`."""
    _notes[:] = 0
    _notes[_LIMIT] = seconds or 0


def last_place() -> Place | None:
    """The author's line that checked code was on when it raised or returned."""
    return Place(ctypes.string_at(int(_notes[_FILE])).decode(), int(_notes[_LINE])) if _notes[_FILE] else None


def flag_position() -> int | None:
    """Where the tuple that an author's kernel returned last ended with True or False."""
    return int(_notes[_FLAG]) - 1 if _notes[_FLAG] else None


def _generators() -> tuple[int, int]:
    return _helperlib.rnd_get_np_state_ptr(), _helperlib.rnd_get_py_state_ptr()


def random_state() -> list[Any]:
    """Of `np.random` and `random` as compiled code sees them."""
    return [_helperlib.rnd_get_state(each) for each in _generators()]


@contextmanager
def keeping_random_state() -> Iterator[None]:
    """An author may have seeded compiled code's generators for the run that follows."""
    before = random_state()
    try:
        yield
    finally:
        if random_state() != before:
            for generator, state in zip(_generators(), before):
                _helperlib.rnd_set_state(generator, state)


def bounds_fault(error: BaseException) -> str | None:
    """What was out of bounds, if that is why checked code raised this."""
    if not isinstance(error, OutOfBounds):
        return (
            f"an {_NUMBAS_FAULT}" if isinstance(error, IndexError) and str(error) == _NUMBAS_FAULT else None
        )
    index, size, axis, dimensions = _notes[_INDEX:].tolist()
    array = f"axis {axis} of an array, which has {size}" if dimensions > 1 else f"an array of {size}"
    if -size <= index < 0:
        advice = "; in a fast_kernel only a literal index counts from the end"
    else:
        advice = f"; indices run from 0 to {size - 1}" if size else ""
    return f"index {index} is out of bounds for {array} elements{advice}"


def checked(function: Kernel | CPUDispatcher) -> Kernel:
    if isinstance(function, _Twin):
        return function
    if isinstance(function, Kernel):
        # Asking pins the fingerprint, so that a constant which changes later starts a new generation.
        return _twin(function, Fingerprinter(remember=True).of(function), function.generation)
    return _twin(function, Fingerprinter(remember=False).of(function), 0)


@cache
def _twin(function: Kernel | CPUDispatcher, fingerprint: str, generation: int) -> Kernel:
    return _Twin(function, fingerprint)


class _Twin(Kernel):
    def __init__(self, original: Kernel | CPUDispatcher, fingerprint: str) -> None:
        if isinstance(original, Kernel):
            super().__init__(original.function, **original.options)
        else:
            super().__init__(original)
        self._original = original
        # Lines are compiled in, and a fingerprint does not see them.
        functions = [getattr(each, "py_func", None) or each.function for each in reach_of(original).compiled]
        codes = [each.__code__ for each in functions]
        lines = [(code.co_filename, code.co_firstlineno, code.co_linetable) for code in codes]
        self.options["checked"] = _own_source(), fingerprint, lines

    def settings(self, use: str) -> tuple[dict[str, Any], dict[str, Any], type]:
        variables, options, _ = super().settings(use)
        if isinstance(self._original, CPUDispatcher):
            variables = self._original.locals
            options["error_model"] = self._original.targetoptions.get("error_model", "python")
        return variables, options | {"boundscheck": True}, _PartCompiler if use == "part" else _Compiler


@cache
def _own_source() -> str:
    return hashlib.sha256(Path(__file__).read_bytes()).hexdigest()


def _with_twins(value: Any) -> Any:
    if type(value) is tuple and any(isinstance(each, Kernel | CPUDispatcher) for each in value):
        return tuple(map(_with_twins, value))
    if isinstance(value, CPUDispatcher) and not is_library(value.py_func.__module__):
        # Declared signatures convert the arguments, which a twin has to do as well.
        twin = checked(value)
        if not value._can_compile and "for_kernels" not in vars(twin):  # once, although it may call itself
            for signature in value.nopython_signatures:
                twin.for_kernels.compile(signature)
            twin.for_kernels.disable_compile()
        return twin
    return checked(value) if isinstance(value, Kernel) else value


@register_pass(mutates_CFG=False, analysis_only=False)
class _CallTwins(FunctionPass):
    _name = "metaopt_call_twins"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir

        def constant(node: Any) -> Any:
            if isinstance(node, ir.Expr) and node.op == "getattr":
                owner = constant(ir_utils.guard(ir_utils.get_definition, code, node.value))
                return getattr(owner, node.attr, None) if isinstance(owner, ModuleType) else None
            return node.value if isinstance(node, ir.Global | ir.FreeVar) else None

        code._definitions = ir_utils.build_definitions(code.blocks)
        for block in code.blocks.values():
            for statement in block.find_insts(ir.Assign):
                value = constant(statement.value)
                if (twin := _with_twins(value)) is not value:
                    statement.value = ir.Global("twin", twin, statement.loc)
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True


class _CheckedLower(lowering.Lower):
    @cached_property
    def _is_authors(self) -> bool:
        return not (self.func_ir.func_id.func.__module__ or "").startswith("metaopt.")

    @cached_property
    def _loop_heads(self) -> list[Any]:
        return [self.blocks[label] for label in compute_cfg_from_blocks(self.blocks).loops()]

    def pre_block(self, block: Any) -> None:
        super().pre_block(block)
        if self._is_authors and any(block is head for head in self._loop_heads):
            builder, limit = self.builder, self.builder.load(self._word(_LIMIT))
            with builder.if_then(cgutils.is_not_null(builder, limit)):
                time = cgutils.get_or_insert_function(self.module, llvm.FunctionType(_WORD, [_WORD]), "time")
                now, start = builder.call(time, [_WORD(0)]), builder.load(self._word(_START))
                start = builder.select(cgutils.is_null(builder, start), now, start)
                self._note(_START, start)
                with cgutils.if_unlikely(builder, builder.icmp_signed(">", builder.sub(now, start), limit)):
                    self.call_conv.return_user_exc(builder, OutOfTime, ())

    def lower_inst(self, statement: Any) -> None:
        if self._is_authors and not isinstance(statement, ir.Del | ir.Jump):
            self._note(_LINE, _WORD(statement.loc.line))
            file = self.context.insert_const_string(self.module, statement.loc.filename)
            self._note(_FILE, self.builder.ptrtoint(file, _WORD))
            if isinstance(statement, ir.Return):
                kind = self.fndesc.restype
                parts = list(kind) if isinstance(kind, types.BaseTuple) else []
                self._note(_FLAG, _WORD(len(parts) if parts and isinstance(parts[-1], types.Boolean) else 0))
        super().lower_inst(statement)

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        self._check(array, index, signature)
        return super().lower_getitem(result, expression, array, index, signature)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        self._check(array, index, signature)
        return super().lower_setitem(array, index, value, signature)

    def _word(self, word: int) -> Any:
        notes = self.module.globals.get(_SYMBOL) or llvm.GlobalVariable(
            self.module, llvm.ArrayType(_WORD, len(_notes)), _SYMBOL
        )
        return cgutils.gep_inbounds(self.builder, notes, 0, word)

    def _note(self, word: int, value: Any) -> None:
        self.builder.store(value, self._word(word))

    def _check(self, array: Any, index: Any, signature: Any) -> None:
        """numba's own check, which stays on for other kinds of index, tells neither index nor size."""
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        if not isinstance(kind, types.Array):
            return
        builder, value = self.builder, self.loadvar(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        given = zip(index_kind, cgutils.unpack_tuple(builder, value)) if is_tuple else [(index_kind, value)]
        used = signature.args[1] if isinstance(signature.args[1], types.BaseTuple) else [signature.args[1]]
        shape = self.context.make_array(kind)(self.context, builder, self.loadvar(array.name)).shape
        sizes = cgutils.unpack_tuple(builder, shape, kind.ndim)
        for axis, ((part_kind, part), used_kind, size) in enumerate(zip(given, used, sizes)):
            if isinstance(part_kind, types.SliceType):
                continue
            if not isinstance(part_kind, types.Integer):
                return
            number = self.context.cast(builder, part, part_kind, types.int64)
            lowest = builder.neg(size) if getattr(used_kind, "signed", True) else _WORD(0)
            is_out = builder.or_(
                builder.icmp_signed("<", number, lowest), builder.icmp_signed(">=", number, size)
            )
            with cgutils.if_unlikely(builder, is_out):
                for word, each in enumerate((number, size, _WORD(axis), _WORD(kind.ndim)), _INDEX):
                    self._note(word, each)
                self.call_conv.return_user_exc(builder, OutOfBounds, (_NUMBAS_FAULT,))


class _FastCheckedLower(_UnsignedIndexLower, _CheckedLower):
    pass


@register_pass(mutates_CFG=True, analysis_only=False)
class _CheckedLowering(_Lowering):
    _name = "metaopt_checked_lowering"
    lowering_class = _CheckedLower


@register_pass(mutates_CFG=True, analysis_only=False)
class _FastCheckedLowering(_FastLowering):
    _name = "metaopt_fast_checked_lowering"
    lowering_class = _FastCheckedLower


class _Compiler(KernelCompiler):
    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        ours = {_Lowering: _CheckedLowering, _FastLowering: _FastCheckedLowering}
        manager.passes = [(ours.get(step, step), name) for step, name in manager.passes]
        manager.add_pass_after(_CallTwins, InlineClosureLikes)
        manager.finalize()
        return [manager]


class _PartCompiler(_Compiler, PartCompiler):
    pass

"""Reading a traced program: how much work it is, and which of its inputs each part needs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from jax.extend.core import Jaxpr, JaxprEqn, Literal, jaxprs_in_params

from jaxint.backend.loop_primitive import loop_p

_USUAL_WHILE_STEPS = 12


class Work(NamedTuple):
    """`operations` is a rough count of the arithmetic in one run."""

    equations: int = 0
    operations: float = 0.0
    largest_array_bytes: int = 0


def total(parts: Iterable[Work]) -> Work:
    equations, operations, sizes = zip(Work(), *parts, strict=True)
    return Work(sum(equations), sum(operations), max(sizes))


def work_of(jaxpr: Jaxpr) -> Work:
    return total(work_by_inputs(jaxpr, [frozenset()] * len(jaxpr.invars)).values())


def work_by_inputs(jaxpr: Jaxpr, labels: Sequence[frozenset[int]]) -> dict[frozenset[int], Work]:
    """The work, by the labels of all the inputs that it depends on.

    A loop or a custom derivative counts as a whole, as `PartialRun` runs it.
    """
    parts: dict[frozenset[int], list[Work]] = defaultdict(list)

    def walk(jaxpr: Jaxpr, labels: Sequence[frozenset[int]]) -> list[frozenset[int]]:
        known = dict(zip(jaxpr.invars, labels, strict=True))

        def labels_of(atom: Any) -> frozenset[int]:
            return frozenset() if isinstance(atom, Literal) else known.get(atom, frozenset())

        for equation in jaxpr.eqns:
            given = list(map(labels_of, equation.invars))
            if _is_jit(equation):
                found = walk(equation.params["jaxpr"].jaxpr, given)
            else:
                needed = frozenset().union(*given)
                parts[needed].append(_work_of_equation(equation))
                found = [needed] * len(equation.outvars)
            known.update(zip(equation.outvars, found, strict=True))
        return list(map(labels_of, jaxpr.outvars))

    walk(jaxpr, labels)
    return {needed: total(works) for needed, works in parts.items()}


def _is_jit(equation: JaxprEqn) -> bool:
    return equation.primitive.name == "jit"


def _work_of_equation(equation: JaxprEqn) -> Work:
    params, name = equation.params, equation.primitive.name
    arrays = [result.aval for result in equation.outvars if hasattr(result.aval, "size")]
    sizes = [(array.size, array.dtype.itemsize) for array in arrays]  # type: ignore[attr-defined]
    largest_bytes = max((size * width for size, width in sizes), default=0)
    if equation.primitive is loop_p:
        body = params["body"]
        inner, steps = [body.jaxpr], (body.length or not body.is_rare) * body.copies
    else:
        inner = list(jaxprs_in_params(params))
        steps = _USUAL_WHILE_STEPS if name == "while" else params.get("length", 1)
    if inner:
        equations, operations, inner_bytes = total(map(work_of, inner))
        return Work(1 + equations, steps * operations, max(largest_bytes, inner_bytes))
    size = max(sizes, default=(0, 0))[0]
    return Work(1, size * (10 * math.log2(size + 1) if name == "sort" else 1), largest_bytes)


class PartialRun:
    """A program that has run as far as the inputs given so far allow."""

    def __init__(self, jaxpr: Jaxpr, consts: Sequence[Any]) -> None:
        self._jaxpr, self._waiting = jaxpr, jaxpr.eqns
        self._values: dict[Any, Any] = dict(zip(jaxpr.constvars, consts, strict=True))
        self._inner: dict[int, PartialRun] = {}

    def given(self, inputs: dict[int, Any]) -> "PartialRun":
        """A copy that has these inputs too, by their positions, and has run further."""
        run = PartialRun.__new__(PartialRun)
        run._jaxpr, run._waiting, run._inner = self._jaxpr, [], dict(self._inner)
        run._values = self._values | {self._jaxpr.invars[at]: x for at, x in inputs.items()}
        for equation in self._waiting:
            if not run._advance(equation):
                run._waiting.append(equation)
        return run

    def results(self) -> list[Any]:
        """None for one that is not yet known."""
        return list(map(self._read, self._jaxpr.outvars))

    def _read(self, atom: Any) -> Any:
        return atom.val if isinstance(atom, Literal) else self._values.get(atom)

    def _advance(self, equation: JaxprEqn) -> bool:
        """Returns whether the equation is finished."""
        known = {at: x for at, x in enumerate(map(self._read, equation.invars)) if x is not None}
        is_ready, primitive = len(known) == len(equation.invars), equation.primitive
        if is_ready and id(equation) not in self._inner:
            with equation.ctx.manager:
                found = primitive.bind(
                    *known.values(), **primitive.get_bind_params(equation.params)
                )
            found = found if primitive.multiple_results else [found]
        elif known and _is_jit(equation):
            closed = equation.params["jaxpr"]
            inner = self._inner.get(id(equation)) or PartialRun(closed.jaxpr, closed.consts)
            self._inner[id(equation)] = inner = inner.given(known)
            found = inner.results()
        else:
            return False
        self._values.update(zip(equation.outvars, found, strict=True))
        return is_ready

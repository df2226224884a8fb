"""Conversion of a SymPy expression into the callables that `scipy.optimize.minimize` takes."""

import re
from collections.abc import Callable, Iterable, Set
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support.types import Matrix, Vector

# A double needs 17 digits to survive printing, and SymPy prints 15. Three more avoid rounding twice.
_PRINTED_DIGITS = 20
# Larger integers are not all doubles, and NumPy refuses the largest.
_LARGEST_EXACT_INTEGER = 2**53


class SymbolicFunctions(NamedTuple):
    """An objective, its gradient and its Hessian, as functions of a vector."""

    fun: Callable[[ArrayLike], float]
    jac: Callable[[ArrayLike], Vector]
    hess: Callable[[ArrayLike], Matrix]


def from_sympy(expression: Any, variables: Iterable[Any] | None = None) -> SymbolicFunctions:
    """Turn a SymPy expression into an objective with its exact gradient and Hessian.

    This needs SymPy, which the extra ``sympy`` installs.

    Parameters
    ----------
    expression : sympy.Expr
        A real scalar expression. Its symbols are taken to be real.
    variables : sequence of sympy.Symbol, optional
        The symbols in the order of the vector `x`. They must include every symbol of `expression`.
        By default they are its symbols sorted by name, with digits compared as numbers: ``a``, ``x2``,
        ``x10``, ``y``. Indexed symbols such as ``x[0]`` work too.

    Returns
    -------
    fun, jac, hess : callable
        A named tuple of functions of `x` that return a float, an array of shape (n,) and an array of
        shape (n, n). They can be pickled. Outside the expression's domain they give nan or inf, with
        no warning.

    Raises
    ------
    ImportError
        If SymPy is not installed.
    TypeError
        If `expression` is not a scalar SymPy expression, or `variables` is not a sequence of symbols.
    ValueError
        If a symbol is missing from `variables` or repeated, or the expression has no numerical form.

    Notes
    -----
    Each derivative is worked out on its first call, so an unused Hessian costs nothing. At a kink of
    ``Abs``, ``Max`` or ``Min`` the Hessian leaves out the Dirac delta.

    Examples
    --------
    >>> import sympy
    >>> from scipy.optimize import minimize
    >>> from scipy_linesearch_ext import from_sympy
    >>> x, y = sympy.symbols("x y")
    >>> fun, jac, hess = from_sympy((1 - x) ** 2 + 100 * (y - x**2) ** 2)
    >>> jac([0, 0])
    array([-2.,  0.])
    >>> minimize(fun, [0, 0], jac=jac, hess=hess, method="trust-exact").x.round(3)
    array([1., 1.])
    """
    sympy = _import_sympy()
    _check_expression(expression)
    expression = expression.doit()  # Writes out sums, so that each x[i] in them becomes a variable.
    symbols = _symbols_of(expression)
    ordered = _in_natural_order(symbols) if variables is None else _checked_variables(variables, symbols)
    if not ordered:
        raise ValueError(f"`expression` has no variables: it is the constant {expression}.")

    # Real stand-ins let SymPy differentiate Abs, and their names cannot clash with those of functions.
    stand_ins = [sympy.Symbol(f"_x{i}", real=True) for i in range(len(ordered))]
    functions = _Functions(expression.xreplace(dict(zip(ordered, stand_ins, strict=True))), stand_ins)
    functions.fun(np.ones(len(ordered)))  # An unsupported function should fail here, not inside a solver.
    return SymbolicFunctions(functions.fun, functions.jac, functions.hess)


def _import_sympy() -> Any:
    try:
        import sympy
    except ImportError as error:
        raise ImportError("`from_sympy` needs SymPy, the extra `sympy`: pip install sympy") from error
    return sympy


def _check_expression(expression: Any) -> None:
    sympy = _import_sympy()
    if isinstance(expression, str):
        raise TypeError("`expression` must be a SymPy expression, not a string: see `sympy.sympify`.")
    if not isinstance(expression, sympy.Expr) or expression.is_Matrix:
        raise TypeError(f"`expression` must be a scalar SymPy expression, not {expression!r}.")
    if expression.has(sympy.MatrixSymbol):
        raise TypeError("`expression` holds a MatrixSymbol; use a Matrix of plain symbols instead.")
    if expression.has(sympy.I):
        raise ValueError("`expression` must be real, but it holds the imaginary unit.")


def _symbols_of(expression: Any) -> set[Any]:
    """The free symbols, with x[0] counted as one symbol rather than as x[0] and x."""
    sympy = _import_sympy()
    indexed = {entry: sympy.Dummy() for entry in expression.atoms(sympy.Indexed)}
    for entry in indexed:
        if not all(index.is_Integer for index in entry.indices):
            raise ValueError(f"{entry} needs a numerical index. Give any sum over it numerical limits.")
    return set(indexed) | (set(expression.xreplace(indexed).free_symbols) - set(indexed.values()))


def _in_natural_order(symbols: set[Any]) -> list[Any]:
    if len({str(symbol) for symbol in symbols}) < len(symbols):
        raise ValueError(
            "`expression` has different symbols with the same name, so their order is not defined. "
            "Give them the same assumptions, or pass `variables`."
        )

    def key(symbol: Any) -> tuple[list[str | int], str]:
        parts = re.split(r"(\d+)", str(symbol))
        return [int(part) if part.isdecimal() else part for part in parts], str(symbol)

    return sorted(symbols, key=key)


def _checked_variables(variables: Iterable[Any], symbols: set[Any]) -> list[Any]:
    sympy = _import_sympy()
    kinds = (sympy.Symbol, sympy.Indexed)
    if isinstance(variables, (*kinds, sympy.MatrixBase)):
        variables = sympy.flatten([variables])
    if isinstance(variables, str | Set | sympy.IndexedBase) or not isinstance(variables, Iterable):
        raise TypeError(f"`variables` must be an ordered sequence of SymPy symbols, not {variables!r}.")
    ordered = list(variables)
    for variable in ordered:
        if not isinstance(variable, kinds):
            raise TypeError(f"`variables` must hold SymPy symbols, not {variable!r}.")
    if len(set(ordered)) < len(ordered):
        raise ValueError(f"`variables` must not repeat a symbol: {ordered}.")
    if missing := sorted(map(str, symbols - set(ordered))):
        namesake = set(missing) & set(map(str, ordered))
        raise ValueError(
            f"`expression` depends on {', '.join(missing)}, which `variables` lacks. "
            + (
                "Symbols with one name but different assumptions are different symbols."
                if namesake
                else "Add them, or give them values with `expression.subs`."
            )
        )
    return ordered


class _Functions:
    """Compiles on first use and pickles as its expression, since generated code cannot be pickled."""

    def __init__(self, expression: Any, variables: list[Any]) -> None:
        self._expression = expression
        self._variables = variables

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._expression, self._variables)

    def fun(self, x: ArrayLike) -> float:
        """The objective at `x`."""
        return float(self._value(self._point(x))[0])

    def jac(self, x: ArrayLike) -> Vector:
        """The gradient at `x`."""
        return self._gradient(self._point(x))

    def hess(self, x: ArrayLike) -> Matrix:
        """The Hessian at `x`."""
        point = self._point(x)
        rows, columns, entries = self._hessian
        hessian = np.zeros((point.size, point.size))
        hessian[rows, columns] = hessian[columns, rows] = entries(point)
        return hessian

    def _point(self, x: ArrayLike) -> Vector:
        point = np.atleast_1d(np.asarray(x, dtype=np.float64))
        if point.shape != (len(self._variables),):
            raise ValueError(f"`x` must have shape ({len(self._variables)},), not {point.shape}.")
        return point

    @cached_property
    def _partials(self) -> list[Any]:
        return [_differentiate(self._expression, variable) for variable in self._variables]

    @cached_property
    def _value(self) -> Callable[[Vector], Vector]:
        return _compile("The expression", [self._expression], self._variables)

    @cached_property
    def _gradient(self) -> Callable[[Vector], Vector]:
        return _compile("The gradient", self._partials, self._variables)

    @cached_property
    def _hessian(self) -> tuple[list[int], list[int], Callable[[Vector], Vector]]:
        """The entries of one triangle that can be non-zero: in a long sum of short terms, few are."""
        position = {variable: i for i, variable in enumerate(self._variables)}
        pairs = [
            (i, j)
            for i, partial in enumerate(self._partials)
            for j in sorted(position[variable] for variable in partial.free_symbols)
            if j >= i
        ]
        entries = [_differentiate(self._partials[i], self._variables[j]) for i, j in pairs]
        return [i for i, _ in pairs], [j for _, j in pairs], _compile("The Hessian", entries, self._variables)


def _differentiate(expression: Any, variable: Any) -> Any:
    sympy = _import_sympy()
    for general, real in _real_functions().items():
        expression = expression.replace(general, real)
    return expression.diff(variable).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)


@cache
def _real_functions() -> dict[Any, Any]:
    """Functions for real arguments. SymPy's allow for log(x) to be complex, and fail to differentiate."""
    sympy = _import_sympy()
    function, zero = sympy.Function, sympy.S.Zero
    real_sign: Any = type("_real_sign", (function,), {"fdiff": lambda self, argindex=1: zero})
    real_abs = type("_real_abs", (function,), {"fdiff": lambda self, argindex=1: real_sign(*self.args)})
    return {sympy.Abs: real_abs, sympy.sign: real_sign}


def _with_printable_constants(expression: Any) -> Any:
    """Work out each constant part in SymPy's precision: log(200!) is a double, though 200! is not."""
    sympy = _import_sympy()
    values = {}
    parts = sympy.preorder_traversal(expression)
    for part in parts:
        if isinstance(part, sympy.Expr) and part.is_number:
            parts.skip()
            if not (part.is_Rational and max(abs(part.p), part.q) <= _LARGEST_EXACT_INTEGER):
                values[part] = part.evalf(_PRINTED_DIGITS)
    return expression.xreplace(values)


def _compile(what: str, expressions: list[Any], variables: list[Any]) -> Callable[[Vector], Vector]:
    sympy = _import_sympy()
    unsupported = (
        f"{what} holds a function that NumPy and SciPy cannot evaluate, or SymPy cannot differentiate"
    )
    printable = [_with_printable_constants(expression) for expression in expressions]
    modules = [{"_real_abs": np.abs, "_real_sign": np.sign}, "scipy", "numpy"]
    try:
        generated = sympy.lambdify([variables], printable, modules=modules, cse=True)
    except (NotImplementedError, ValueError) as error:
        raise ValueError(f"{unsupported}: {error}") from error

    def evaluate(x: Vector) -> Vector:
        try:
            with np.errstate(all="ignore"):
                values = np.array(generated(x), dtype=np.complex128)
        except NameError as error:
            raise ValueError(f"{unsupported}: {error}.") from error
        # Some special functions, such as Lambert's W, return complex numbers even where they are real.
        return np.where(values.imag == 0, values.real, np.nan)

    return evaluate

"""`variation`, the δ of a virtual work."""

from typing import Any

import sympy


class variation(sympy.Function):  # type: ignore[misc]
    """δ of a field or of an expression in fields, in an integral or at a point, for the `virtual_work` of a model.

    Its derivative along the span is the variation of the derivative.

    Args:
        expression: A field, one of its derivatives, or an expression in those.

    >>> import sympy
    >>> x, w = sympy.Symbol("x"), sympy.Function("w")
    >>> ritz.variation(w(x)).diff(x)
    variation(Derivative(w(x), x))
    """

    nargs = 1

    def _eval_derivative(self, symbol: Any) -> Any:
        return variation(self.args[0].diff(symbol))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\delta\!\left({printer.doprint(self.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")

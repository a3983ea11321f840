"""Fitted grey equations, as plain text and as LaTeX."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from greyexp.models.base.evidence import Equation
from greyexp.models.grey.accumulation import Accumulation
from greyexp.models.grey.terms import TIME, Term

DIGITS = 6  # significant digits of a printed number
_WHERE = ", where X is "
_ACCUMULATION_NAMES = {"priority": "new-information priority", "hausdorff": "Hausdorff"}


class Summand(NamedTuple):
    """A coefficient times a symbol. A constant has no symbol."""

    coefficient: float
    text: str
    latex: str


def summand(coefficient: float, term: Term, time: str) -> Summand:
    """A term with its coefficient, as a function of the letter `time`."""
    return Summand(coefficient, term.text.replace(TIME, time), term.latex.replace(TIME, time))


def summands(terms: Sequence[Term], params: Mapping[str, float], time: str) -> list[Summand]:
    """Each term with its fitted coefficient, as a function of the letter `time`."""
    return [summand(params[term.name], term, time) for term in terms]


def differential(
    a: float, forcing: Sequence[Summand], n: float = 0.0, unknown: str = "X"
) -> Equation:
    """dX/dt + a·X = f(t)·Xⁿ"""
    left = [
        Summand(1, f"d{unknown}/dt", rf"\frac{{d{unknown}}}{{dt}}"),
        Summand(a, unknown, unknown),
    ]
    right = sum_of(forcing)
    if n:
        if len(forcing) > 1:
            right = Equation(f"({right.text})", rf"\left({right.latex}\right)")
        power = number(n)
        right = Equation(f"{right.text} X^{power.text}", rf"{right.latex}\,X^{{{power.latex}}}")
    return _equals(sum_of(left), right)


def second_order(a1: float, a2: float, b: float) -> Equation:
    """X″ + a₁·X′ + a₂·X = b"""
    left = [
        Summand(1, "d2X/dt2", r"\frac{d^2X}{dt^2}"),
        Summand(a1, "dX/dt", r"\frac{dX}{dt}"),
        Summand(a2, "X", "X"),
    ]
    return _equals(sum_of(left), number(b))


def difference(a: float, lam: float, forcing: Sequence[Summand]) -> Equation:
    """X(k) − X(k − 1) + a·z(k) = f(k)"""
    z = sum_of([_plain(lam, "X(k)"), _plain(1 - lam, "X(k-1)")])
    left = [
        _plain(1, "X(k)"),
        _plain(-1, "X(k-1)"),
        Summand(a, f"({z.text})", rf"\left({z.latex}\right)"),
    ]
    return _equals(sum_of(left), sum_of(forcing))


def discrete(factor: float, forcing: Sequence[Summand], later: str, earlier: str) -> Equation:
    """X(later) = factor·X(earlier) + f(k)"""
    left = sum_of([_plain(1, f"X({later})")])
    right = sum_of([_plain(factor, f"X({earlier})"), *forcing])
    return _equals(left, right)


def damped_slope(last: float, slope: float, damping: float) -> Equation:
    """The forecast h steps past the last point n, for a curve that is anchored there."""
    factor = number(damping)
    text = f"({factor.text}^1 + ... + {factor.text}^h)"
    latex = rf"\sum_{{j=1}}^{{h}} {factor.latex}^j"
    right = sum_of([_plain(last, ""), Summand(slope, text, latex)])
    return _equals(Equation("x(n+h)", r"\hat x(n+h)"), right)


def with_accumulation(equation: Equation, kind: Accumulation, order: float) -> Equation:
    """The equation, followed by what X is."""
    if order == 1:
        words, latex = "the running sum of the series", r"\sum_{i=1}^{k} x(i)"
    elif order == 0:
        words, latex = "the series itself", "x(k)"
    else:
        name = _ACCUMULATION_NAMES.get(kind, kind)
        words = f"the {name} accumulation of order {number(order).text}"
        latex = rf"\sum_{{i=1}}^{{k}} {_weight(kind, order)}\,x(i)"
    return Equation(f"{equation.text}{_WHERE}{words}", rf"{equation.latex}, \qquad X(k) = {latex}")


def system(equations: Mapping[str, Equation]) -> Equation:
    """Several equations, each after its label. If X is the same in all, the text says so once."""
    texts = [f"{label}: {equation.text}" for label, equation in equations.items()]
    meanings_of_x = {text.partition(_WHERE)[2] for text in texts}
    if len(meanings_of_x) == 1:
        texts[:-1] = [text.partition(_WHERE)[0] for text in texts[:-1]]
    rows = [rf"\textrm{{{label}:}} & {equation.latex}" for label, equation in equations.items()]
    body = " \\\\\n".join(rows)
    return Equation("; ".join(texts), "\\begin{array}{ll}\n" + body + "\n\\end{array}")


def lines_of(equation: Equation) -> list[Equation]:
    """The equations of a `system` one by one, or else the one equation."""
    rows = equation.latex.splitlines()[1:-1]
    texts = equation.text.split("; ")
    if not equation.latex.startswith(r"\begin{array}") or len(rows) != len(texts):
        return [equation]
    formulas = [row.removesuffix(r" \\").replace(" & ", r"\ ", 1) for row in rows]
    return [Equation(text, latex) for text, latex in zip(texts, formulas, strict=True)]


def _weight(kind: Accumulation, order: float) -> str:
    """The weight of x(i) in X(k), in LaTeX."""
    r = number(order).latex
    if kind == "conformable" and order > 1:
        return rf"(k-i+1)\,i^{{{number(order - 2).latex}}}"
    return {
        "fractional": rf"\binom{{k-i{order - 1:+.6g}}}{{k-i}}",
        "priority": f"{r}^{{k-i}}",
        "conformable": f"i^{{{number(order - 1).latex}}}",
        "hausdorff": rf"\left(i^{{{r}}} - (i-1)^{{{r}}}\right)",
        "damped": f"{r}^{{1-i}}",
    }[kind]


def _plain(coefficient: float, symbol: str) -> Summand:
    return Summand(coefficient, symbol, symbol)


def _equals(left: Equation, right: Equation) -> Equation:
    return Equation(f"{left.text} = {right.text}", f"{left.latex} = {right.latex}")


def sum_of(parts: Sequence[Summand], digits: int = DIGITS) -> Equation:
    """The summands joined by their signs. Those with a zero coefficient are left out."""
    text = latex = ""
    for part in parts:
        if part.coefficient == 0:
            continue
        plus, minus = (" + ", " - ") if text else ("", "-")
        sign = minus if part.coefficient < 0 else plus
        product = _without_sign(part, digits)
        text += sign + product.text
        latex += sign + product.latex
    return Equation(text or "0", latex or "0")


def _without_sign(part: Summand, digits: int) -> Equation:
    size = number(abs(part.coefficient), digits)
    if not part.text:
        return size
    if abs(part.coefficient) == 1:
        return Equation(part.text, part.latex)
    return Equation(f"{size.text} {part.text}", rf"{size.latex}\,{part.latex}")


def number(value: float, digits: int = DIGITS) -> Equation:
    """A number to so many significant digits. In LaTeX, 1e-05 becomes a power of ten."""
    text = f"{value:.{digits}g}"
    mantissa, _, exponent = text.partition("e")
    if not exponent:
        return Equation(text, text)
    return Equation(text, rf"{mantissa} \times 10^{{{int(exponent)}}}")

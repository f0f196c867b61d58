"""Forward-mode differentiation of a kernel's statements: beside each value, its slope in one direction."""

import ast

SLOPES = {
    "absolute": ("sign({0})",),
    "minimum": ("less_equal({0}, {1})", "less({1}, {0})"),
    "maximum": ("less_equal({1}, {0})", "less({0}, {1})"),
    "finite": ("1.0",),
    "exp": ("{f}",),
    "log": ("1.0 / {0}",),
    "log2": ("1.0 / (log(2.0) * {0})",),
    "log10": ("1.0 / (log(10.0) * {0})",),
    "real_power": ("power_slope({0}, {1}, {f})", "{f} * log({0})"),
    "species_power": ("power_slope({0}, {1}, {f})", "{f} * log({0})"),
    "sqrt": ("0.5 / {f}",),
    "sin": ("cos({0})",),
    "cos": ("-sin({0})",),
    "tan": ("1.0 + {f} ** 2",),
    "sinh": ("cosh({0})",),
    "cosh": ("sinh({0})",),
    "tanh": ("1.0 - {f} ** 2",),
    "asin": ("1.0 / sqrt(1.0 - {0} ** 2)",),
    "acos": ("-1.0 / sqrt(1.0 - {0} ** 2)",),
    "atan": ("1.0 / (1.0 + {0} ** 2)",),
    "asinh": ("1.0 / sqrt({0} ** 2 + 1.0)",),
    "acosh": ("1.0 / sqrt({0} ** 2 - 1.0)",),
    "atanh": ("1.0 / (1.0 - {0} ** 2)",),
}
"""The partial derivatives of a function with the value f. Any other function is piecewise constant."""
_OPERATORS = {
    ast.Add: ("{0} + {1}", "{d}", "{d}"),
    ast.Sub: ("{0} - {1}", "{d}", "-{d}"),
    ast.Mult: ("{0} * {1}", "{d} * {1}", "{0} * {d}"),
    ast.Div: ("{0} / {1}", "{d} / {1}", "-finite({f} * {d} / {1})"),
    ast.Pow: ("{0} ** {1}", "{1} * {0} ** {lower} * {d}", ""),
    ast.USub: ("-{0}", "-{d}"),
}
"""The operation, then what the slope d of each operand adds to that of the result."""


def with_tangents(
    statements: list[tuple[str, str]], seeds: dict[str, str]
) -> tuple[list[tuple[str, str]], dict[str, str]]:
    """Statements that also compute slopes, and the variable that holds each target's, unless that is always 0.

    `seeds` gives the slopes of the inputs. Where a factor overflows or meets a pole, its term counts as 0.
    """
    lines: list[tuple[str, str]] = []
    slopes = dict(seeds)

    def named(text: str) -> str:
        lines.append((f"T_{len(lines)}", text))
        return lines[-1][0]

    def value_of(node: ast.expr) -> str:
        if isinstance(node, ast.Call):
            name, operands = ast.unparse(node.func), list(map(value_of, node.args))
            form = f"{name}({', '.join(operands)})"
            terms = [f"finite(({partial}) * {{d}})" for partial in SLOPES.get(name, ())]
            if name == "where":
                terms = ["", "where({0}, {d}, 0.0)", "where({0}, 0.0, {d})"]
        elif isinstance(node, ast.BinOp | ast.UnaryOp):
            parts = [node.left, node.right] if isinstance(node, ast.BinOp) else [node.operand]
            operands, (form, *terms) = list(map(value_of, parts)), _OPERATORS[type(node.op)]
        else:
            return ast.unparse(node)
        result = named(form.format(*operands))
        lower = int(operands[1]) - 1 if isinstance(getattr(node, "op", None), ast.Pow) else 0
        moving = [(term, slopes[x]) for term, x in zip(terms, operands, strict=False) if term and x in slopes]
        if moving:
            slopes[result] = named(
                " + ".join(t.format(*operands, f=result, d=d, lower=lower) for t, d in moving)
            )
        return result

    for target, formula in statements:
        value = value_of(ast.parse(formula, mode="eval").body)
        lines.append((target, value))
        if value in slopes:
            slopes[target] = slopes[value]
    return lines, slopes

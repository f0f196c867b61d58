"""Small SBML texts, and the value of a formula that was read from one."""

import libsbml
import numpy as np
from scipy.special import gamma

from burstgen.codegen.read.reading import read_model

COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
_ADDRESSES = {1: "level1", 2: "level2/version4", 3: "level3/version2/core"}


def document(body, level=3, attributes="", after="", model='id="m"'):
    version = 4 if level == 2 else 2
    return (
        f'<sbml xmlns="http://www.sbml.org/sbml/{_ADDRESSES[level]}" level="{level}" version="{version}" '
        f"{attributes}>\n<model {model}>\n{body}\n</model>{after}</sbml>"
    )


def math(formula):
    """From libsbml's own infix, or from MathML if it starts with <."""
    if formula.startswith("<"):
        return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{formula}</math>'
    text = libsbml.writeMathMLToString(libsbml.parseL3Formula(formula))
    return " ".join(text.partition("?>")[2].split())


def listed(kind, *items):
    return f"<listOf{kind}>{''.join(items)}</listOf{kind}>" if items else ""


def parameters(constant="false", **values):
    value = {id_: "" if x is None else f'value="{x}"' for id_, x in values.items()}
    return listed("Parameters", *(f'<parameter id="{x}" {value[x]} constant="{constant}"/>' for x in values))


def rules(**formulas):
    return listed(
        "Rules", *(f'<assignmentRule variable="{x}">{math(f)}</assignmentRule>' for x, f in formulas.items())
    )


def functions(**lambdas):
    items = (f'<functionDefinition id="{x}">{math(f)}</functionDefinition>' for x, f in lambdas.items())
    return listed("FunctionDefinitions", *items)


def read_text(folder, text, name="m.xml", specs=()):
    (folder / name).write_text(text, encoding="utf-8")
    return read_model(folder / name, specs)


_FUNCTIONS = {
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "Add": lambda *terms: sum(terms),
    "infinity": lambda _: np.inf,
    "not_a_number": lambda _: np.nan,
    "both": np.logical_and,
    "either": np.logical_or,
    "negate": np.logical_not,
    "factorial": lambda x: gamma(x + 1),
    "real_power": np.power,
    "Pow": np.power,
}


def evaluate(formula, **values):
    """In plain floating point, without the code generator."""
    if formula.is_Symbol:
        return np.float64(values[formula.name.strip("<>")])
    if formula.is_Number:
        return np.float64(formula)
    with np.errstate(all="ignore"):
        if formula.is_Mul:
            above, below = (np.prod([evaluate(x, **values) for x in xs]) for xs in _fraction(formula))
            return above / below
        name = formula.func.__name__
        return np.float64(
            (_FUNCTIONS.get(name) or getattr(np, name))(*(evaluate(x, **values) for x in formula.args))
        )


def _fraction(product):
    below = [x for x in product.args if x.is_Pow and x.exp < 0]
    return [x for x in product.args if x not in below], [x.base**-x.exp for x in below]

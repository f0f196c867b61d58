"""Which variable each algebraic rule determines: a matching of rules to variables (SBML Level 3, appendix B)."""

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from burstgen.codegen.algebra import Expr
from burstgen.codegen.ordering import needed, symbols_in

_IMPOSSIBLE = 1e6


def match_rules(
    rules: Sequence[Expr],
    definitions: Mapping[Expr, Expr],
    free: Mapping[str, float],
    differential: Collection[str],
    complain: Callable[[int, str, bool], None],
) -> dict[str, Expr]:
    """Each rule under its variable.

    `free` holds the variables that nothing else determines, each with a cost that is lower where it is likelier to
    be meant. `complain` takes a rule's number, its problem, and whether it is valid but unsupported.
    """
    uses = []
    for rule in rules:
        formulas = [rule, *(definitions[name] for name in needed([rule], definitions))]
        uses.append({name.name for formula in formulas for name in symbols_in(formula)})
    ids = [id_ for id_ in free if any(id_ in used for used in uses)]
    costs = np.array([[free[id_] if id_ in used else _IMPOSSIBLE for id_ in ids] for used in uses])
    pairs = zip(*linear_sum_assignment(costs.reshape(len(rules), len(ids))), strict=True)
    chosen = {int(row): ids[column] for row, column in pairs if costs[row, column] < _IMPOSSIBLE}
    spare = [id_ for id_ in ids if id_ not in chosen.values()]
    for number, used in enumerate(uses):
        if number in chosen:
            rivals = [id_ for id_ in spare if id_ in used and free[id_] == free[chosen[number]]]
            if rivals:
                complain(
                    number,
                    f"this algebraic rule could determine '{chosen[number]}' or '{rivals[0]}', so the model is "
                    "underdetermined. Declare one of them constant.",
                    False,
                )
        elif not used.isdisjoint(differential) and any(id_ not in chosen.values() for id_ in free):
            complain(
                number,
                "this algebraic rule binds only values that reactions or rate rules already change, so the model is "
                "of a higher index than 1, or overdetermined. Differentiate the rule, or remove it.",
                True,
            )
        else:
            complain(
                number,
                "this algebraic rule has no variable left to determine, so the model is overdetermined. "
                "Remove it, or make one of its values neither constant nor changed by anything else.",
                False,
            )
    return {id_: rules[number] for number, id_ in chosen.items()}

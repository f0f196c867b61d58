"""A quick sample of the long conformance runs: cases for each feature, through both kinds of solver."""

import pytest
from conformance import biomodels, semantic

from support import shared

FEATURES = [
    "AssignedVariableStoichiometry",
    "ConversionFactors",
    "NonConstantCompartment",
    "CSymbolRateOf",
    "CSymbolAvogadro",
    "EventPriority",
    "EventIsNotPersistent",
    "EventUsesAssignmentTimeValues",
    "EventT0Firing",
    "UncommonMathML",
    "L3v2MathML",
    "BoolNumericSwap",
    "0D-Compartment",
    "LocalParameters",
    "FunctionDefinition",
    "comp:ReplacedBy",
    "StoichiometryMath",
    "NoMathML",
    "AlgebraicRule",
    "FastReaction",
    "DelayInTrigger",
]


def sample(feature):
    shared("data/sbml-suite")
    fitting = [case for case, tags in semantic.cases().items() if feature in tags]
    return semantic.files(fitting[len(fitting) // 2])


@pytest.mark.parametrize("feature", FEATURES)
def test_a_case_of_the_sbml_suite_passes(feature):
    assert {semantic.verdict(item)[1] for item in sample(feature)} == {"passed"}


@pytest.mark.parametrize(
    "feature", ["EventPriority", "EventWithDelay", "NonConstantCompartment", "FastReaction"]
)
def test_the_theta_scheme_passes_too(feature):
    assert semantic.verdict(sample(feature)[-1], method="theta")[1] == "passed"


@pytest.mark.parametrize("name", ["BIOMD0000000188", "BIOMD0000000591"])
def test_a_biomodel_matches_its_reference_as_the_noise_vanishes(name):
    shared("data/biomodels")
    errors = biomodels.errors(name)
    assert biomodels.holds(name, errors)
    assert errors[1] > 1

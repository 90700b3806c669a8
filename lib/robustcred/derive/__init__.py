"""Symbolic derivations, one module a topic.

Each function marked `@derivation` starts from a loss or a likelihood and returns a `Derivation`:
steps that render as LaTeX in Jupyter, and results to look up by name.

>>> from robustcred.derive import linex
>>> linex.bayes_predictor()["predictor"]
log(H)/c
"""

from .steps import Derivation, Fact, Form, ProofError, derivation, evaluate, identical

__all__ = ["Derivation", "Fact", "Form", "ProofError", "derivation", "evaluate", "identical"]

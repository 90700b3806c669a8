"""Released module paths. Each imports as the module that took its place, so pickles open too."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "robustcred._capped": "robustcred.models.robust.capped",
    "robustcred._checks": "robustcred._core.checks",
    "robustcred._columns": "robustcred._core.columns",
    "robustcred._groups": "robustcred._core.groups",
    "robustcred._latex": "robustcred.latex.symbols",
    "robustcred._numerics": "robustcred._core.numerics",
    "robustcred._options": "robustcred.cli.options",
    "robustcred._record": "robustcred._core.record",
    "robustcred._writable": "robustcred._core.writable",
    "robustcred.balanced": "robustcred.models.linear.balanced",
    "robustcred.bonus_malus": "robustcred.models.bayes.bonus_malus",
    "robustcred.buhlmann": "robustcred.models.linear.buhlmann",
    "robustcred.comparison": "robustcred.rating.rolling",
    "robustcred.contamination": "robustcred.models.robust.contamination",
    "robustcred.counts": "robustcred.models.bayes.counts",
    "robustcred.derive.printing": "robustcred.latex.printing",
    "robustcred.derive.reading": "robustcred._released.reading",
    "robustcred.empirical": "robustcred.models.robust.empirical",
    "robustcred.files.models": "robustcred._released.models",
    "robustcred.files.quick": "robustcred._released.quick",
    "robustcred.files.rating": "robustcred._released.rating",
    "robustcred.hierarchy": "robustcred.models.linear.hierarchy",
    "robustcred.holdout": "robustcred._released.holdout",
    "robustcred.large_losses": "robustcred.models.linear.large_losses",
    "robustcred.limited_fluctuation": "robustcred.models.linear.limited_fluctuation",
    "robustcred.linex": "robustcred.models.bayes.linex",
    "robustcred.loadings": "robustcred.models.bayes.loadings",
    "robustcred.minimax": "robustcred.models.robust.minimax",
    "robustcred.nearest_prior": "robustcred.models.robust.nearest_prior",
    "robustcred.prior_class": "robustcred.models.robust.prior_class",
    "robustcred.priors": "robustcred.models.bayes.priors",
    "robustcred.regression": "robustcred.models.linear.regression",
    "robustcred.severity": "robustcred.models.bayes.severity",
}


class _Aliases(MetaPathFinder, Loader):
    """Answers Python's import system for the paths in MOVED, and loads nothing until asked."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def install() -> None:
    """Make the released paths importable."""
    sys.meta_path.append(_Aliases())

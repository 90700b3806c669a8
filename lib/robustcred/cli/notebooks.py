"""`robustcred reproduce` and `robustcred challenge`, the commands that run notebooks."""

from argparse import Namespace

from ..compendium import build, summary
from ..compendium.execute import NotebookError
from .console import tell_error


def run_notebooks(options: Namespace) -> int:
    """Run either command, and return its exit status."""
    try:
        return _reproduce(options) if options.command == "reproduce" else _challenge(options)
    except NotebookError as error:
        tell_error(error)
        return 2 if error.bad_input else 1


def _reproduce(options: Namespace) -> int:
    manifests = build.reproduce(options.notebook, options.out, options.p, options.notebooks)
    print(f"{summary.terminal(manifests)}Report: {options.out / 'index.html'}")
    return 0


def _challenge(options: Namespace) -> int:
    from ..compendium import challenge  # it brings sympy, which the other command does without

    outcomes = challenge.run(options.notebook, options.notebooks)
    print(challenge.summary(outcomes))
    return 1 if any(outcome.faults for outcome in outcomes.values()) else 0

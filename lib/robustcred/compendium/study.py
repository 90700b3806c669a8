"""What a notebook uses to show and save its tables, figures, verdicts and findings."""

import os
import re
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from html import escape
from pathlib import Path
from typing import Any

from IPython.display import display
from matplotlib.axes import Axes

from ..audit.claims import AuditError, Row
from ..audit.formulas import Formula, Judge, audit_formula
from ..audit.numbers import PrintedNumber
from ..derive import Fact
from ..files.write import spreadsheet_safe
from . import figures, formats, tables
from .summary import tally


def say(text: str) -> None:
    """Show Markdown whose numbers are computed. Users' text belongs in `note` or a table."""
    display({"text/markdown": text}, raw=True)


def note(text: str) -> None:
    """Show text exactly as it is."""
    html = f'<p class="note mathjax_ignore tex2jax_ignore">{escape(text)}</p>'
    display({"text/html": html}, raw=True)


def locate(file: str) -> Path:
    """A data file: relative to where the command was typed, or else beside the notebook."""
    theirs = Path(os.environ.get(formats.CALLER, "")) / Path(file).expanduser()
    return Path(file) if Path(file).exists() and not theirs.exists() else theirs


class Study:
    """One notebook's record. Make it after the parameters cell, and end with `finish`.

    If `<name>.toml` lies beside the notebook, the notebook audits a paper. That file holds the
    `source`, the paper's `[inputs]` and its `[printed]` numbers. An input whose value in
    `parameters` differs withholds the verdicts that depend on it, however it came to be changed.
    """

    def __init__(self, name: str, parameters: Mapping[str, Any]) -> None:
        self._file = Path(f"{name}.toml")
        paper = tomllib.loads(self._file.read_text("utf-8")) if self._file.exists() else {}
        self.source: str = paper.get("source", "")
        self.inputs: dict[str, Any] = paper.get("inputs", {})
        self.printed: dict[str, str] = paper.get("printed", {})
        for claim, text in self.printed.items():
            if not isinstance(text, str) or not re.fullmatch(r"-?\d+(\.\d+)?", text):
                raise AuditError(f'{self._file}: write "{claim}" as a number in quotes')
        if missing := self.inputs.keys() - parameters.keys():
            raise AuditError(f"{self._file}: the notebook has no parameter {sorted(missing)}")
        self.changed = tuple(key for key, value in self.inputs.items() if parameters[key] != value)
        self._folder = Path(os.environ[formats.OUT]) if formats.OUT in os.environ else None
        self._numbers: dict[str, PrintedNumber] = {}
        self._formulas: dict[str, Row] = {}
        self._findings: dict[str, str] = {}
        self._outputs: dict[str, dict[str, str]] = {}
        self._warnings: list[str] = []
        self._step = ""
        # A warning's usual form holds this machine's paths.
        warnings.showwarning = self._warn
        if self.changed:
            note(f"Not the paper's inputs: this run changes {', '.join(self.changed)}.")

    def number(self, claim: str, value: Any, depends: Iterable[str] | None = None) -> PrintedNumber:
        """Recompute a printed number from the inputs in `depends`, by default all of them.

        Put the result in a table to show it beside the printed one.
        """
        record = PrintedNumber(claim, self.printed.get(claim), float(value), self._among(depends))
        self._numbers[claim] = record
        return record

    def explain(
        self, name: str, cause: str, values: Mapping[str, Any], tolerance: float | None = None
    ) -> int:
        """Try a cause on the numbers still unexplained, show the outcome, and count the hits.

        `values` holds what each claim would be under the cause. They must give the printed number
        to its last digit, unless a `tolerance` is stated.
        """
        rows, hits = [], 0
        for claim, value in values.items():
            record = self._numbers[claim] if claim in self._numbers or not self.changed else None
            if record and record.verdict == "unexplained":
                agrees = record.try_cause(cause, float(value), tolerance)
                hits, record.step = hits + agrees, name
                rows.append(
                    {"claim": claim, "printed": self.printed[claim]}
                    | {"as stated": record.value, "under the cause": float(value), "agrees": agrees}
                )
        if rows:
            within = "to the last digit" if tolerance is None else f"within {tolerance:.3g}"
            caption = f"Cause tried: {cause}. {hits} of {len(rows)} agree {within}."
            digits = dict.fromkeys(["as stated", "under the cause"], ".3f")
            self.table(name, caption, rows, digits, folded=len(rows) > 8)
        return hits

    def formula(
        self,
        claim: str,
        stated: Formula | Fact,
        derived: Formula | None = None,
        judge: Judge | None = None,
        *,
        argued: bool = False,
    ) -> None:
        """Audit a formula, as `audit.formulas.audit_formula` does, and show the verdict."""
        anchor = re.sub(r"\W+", "-", claim.lower()).strip("-")
        row = replace(audit_formula(claim, stated, derived, judge, argued), step=anchor)
        self._formulas[claim] = row
        text = f"**{claim[0].upper()}{claim[1:]}: {row.verdict}.**"
        if row.verdict == "corrected":
            text += f" As transcribed:\n\n$$\n{row.printed}\n$$\n\nDerived:"
            text += f"\n\n$$\n{row.recomputed}\n$$\n\n{row.explanation}"
        elif not isinstance(stated, Fact):
            words = row.explanation if row.verdict == "checked" else "The source agrees:"
            text += f" {words}\n\n$$\n{row.printed}\n$$"
        self._show({"text/markdown": text}, anchor, verdict=row.verdict)

    def table(
        self,
        name: str,
        caption: str,
        table: tables.Table,
        digits: str | Mapping[str, str] = ".6g",
        *,
        folded: bool = False,
    ) -> None:
        """Show a table, and save it as `<name>.csv`."""
        columns = tables.columns_of(table)
        for cells in columns.values():
            for cell in cells:
                if isinstance(cell, PrintedNumber):
                    cell.step = cell.step or name
        self._save(name, "table", caption, columns)
        self._show(
            {"text/html": tables.to_html(columns, caption, digits, folded)}, name, table=name
        )

    def figure(self, name: str, ax: Axes, caption: str, alt: str) -> None:
        """Show a figure, and save it as `<name>.svg` with what it plots as `<name>.csv`."""
        self._save(name, "figure", caption, figures.plotted(ax))
        picture = figures.svg(ax)
        if self._folder:
            (self._folder / f"{name}.svg").write_text(picture, encoding="utf-8")
        self._show({"image/svg+xml": picture, "text/plain": alt}, name, figure=name)
        html = f'<p class="caption">{escape(caption)}</p>'
        display({"text/html": html}, raw=True, metadata={"robustcred": {"data": name}})

    def finding(self, text: str, depends: Iterable[str] | None = None, step: str = "") -> None:
        """State, in a sentence of plain text, a result for the first screen of the report.

        It links to `step`, by default the last table, figure or formula. It is dropped if its
        inputs have changed.
        """
        if not self._among(depends):
            self._findings[text] = step or self._step
            note(text)

    def finish(self) -> None:
        """Check that every printed number was judged, show the tally, and save the record."""
        left_out = [claim for claim in self.printed if claim not in self._numbers]
        if left_out and not self.changed:
            raise AuditError(f"{self._file}: the notebook never recomputes {left_out}")
        numbers = [
            self._numbers.get(claim, PrintedNumber(claim, text, None, self.changed)).row()
            for claim, text in self.printed.items()
        ]
        claims = [asdict(row) for row in (*numbers, *self._formulas.values())]
        if claims:
            totals = [f"{kind.title()}s: {tally(claims, kind)}." for kind in ("number", "formula")]
            say(f"**In all.** {' '.join(totals)}")
        if self._folder:
            findings = [{"text": text, "step": step} for text, step in self._findings.items()]
            formats.write_manifest(
                self._folder,
                {"source": self.source, "changed_inputs": self.changed, "findings": findings}
                | {"warnings": self._warnings, "outputs": self._outputs, "claims": claims},
            )

    def _warn(self, message: object, *_: object, **__: object) -> None:
        if str(message) not in self._warnings:
            self._warnings.append(str(message))
            note(f"Warning: {message}.")

    def _among(self, depends: Iterable[str] | None) -> tuple[str, ...]:
        """The changed inputs among these."""
        names = set(self.inputs if depends is None else depends)
        if unknown := names - self.inputs.keys():
            raise AuditError(f"{self._file}: depends names no input {sorted(unknown)}")
        return tuple(name for name in self.changed if name in names)

    def _save(self, name: str, kind: str, caption: str, columns: dict[str, list[Any]]) -> None:
        if not re.fullmatch(r"\w+", name):
            raise ValueError(f"name must be letters, digits and underscores; got {name!r}")
        if self._outputs.get(name, {"kind": kind})["kind"] != kind:
            raise ValueError(f"name {name!r} is taken: a figure and a table would share one CSV")
        self._outputs[name] = {"kind": kind, "caption": caption}
        if self._folder:
            spreadsheet_safe(tables.to_frame(columns))[0].write_csv(self._folder / f"{name}.csv")

    def _show(self, bundle: dict[str, str], anchor: str, **about: str) -> None:
        self._step = anchor
        display(bundle, raw=True, metadata={"robustcred": {"anchor": anchor, **about}})

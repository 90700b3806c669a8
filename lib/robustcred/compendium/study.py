"""What a notebook uses to show and save its tables, figures, verdicts and findings."""

import os
import re
import tomllib
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from html import escape
from pathlib import Path
from types import ModuleType
from typing import Any

from IPython.display import display
from matplotlib.axes import Axes

from ..audit.claims import AuditError, Row, anchor
from ..audit.formulas import Formula, Judge, audit_formula
from ..audit.impact import check_conclusion
from ..audit.ledger import ledger
from ..audit.meanings import Meanings
from ..audit.numbers import PrintedNumber
from ..derive import Fact
from ..files.write import spreadsheet_safe
from . import figures, formats, tables, text
from .summary import tally
from .text import note, say

__all__ = ["Study", "locate", "note", "say"]


def locate(file: str) -> Path:
    """A data file: relative to where the command was typed, or else beside the notebook."""
    if file == "-" and formats.OUT in os.environ:
        return Path(os.environ[formats.OUT]).parent / formats.STDIN
    theirs = Path(os.environ.get(formats.CALLER, "")) / Path(file).expanduser()
    return Path(file) if Path(file).exists() and not theirs.exists() else theirs


def _heading(title: str) -> str:
    return title and f"s-{anchor(title)}"


class Study:
    """One notebook's record. Make it after the parameters cell, and end with `finish`.

    If `<name>.toml` lies beside the notebook, the notebook audits a paper. That file holds the
    `source`, the paper's `[inputs]`, its `[printed]` numbers and its `[[formulas]]`. An input whose
    value in `parameters` differs withholds the verdicts that depend on it, however it was changed.
    """

    def __init__(self, name: str, parameters: Mapping[str, Any]) -> None:
        self._file = Path(f"{name}.toml")
        paper = tomllib.loads(self._file.read_text("utf-8")) if self._file.exists() else {}
        self._paper = paper
        self.source: str = paper.get("source", "")
        self.inputs: dict[str, Any] = paper.get("inputs", {})
        self.printed: dict[str, str] = paper.get("printed", {})
        for claim, digits in self.printed.items():
            if not isinstance(digits, str) or not re.fullmatch(r"-?\d+(\.\d+)?", digits):
                raise AuditError(f'{self._file}: write "{claim}" as a number in quotes')
        if missing := self.inputs.keys() - parameters.keys():
            raise AuditError(f"{self._file}: the notebook has no parameter {sorted(missing)}")
        self.changed = tuple(key for key, value in self.inputs.items() if parameters[key] != value)
        self._folder = Path(os.environ[formats.OUT]) if formats.OUT in os.environ else None
        self._numbers: dict[str, PrintedNumber] = {}
        self._formulas: dict[str, Row] = {}
        self._findings: dict[str, dict[str, Any]] = {}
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
        self,
        name: str,
        cause: str,
        values: Mapping[str, Any],
        tolerance: float | None = None,
        *,
        section: str = "",
    ) -> int:
        """Try a cause on the numbers still unexplained, show the outcome, and count the hits.

        `values` holds what each claim would be under the cause. They must give the printed number
        to its last digit, unless a `tolerance` is stated. Their rows link to the heading
        `section`, or else to this table.
        """
        rows, hits = [], 0
        for claim, value in values.items():
            record = self._numbers[claim] if claim in self._numbers or not self.changed else None
            if record and record.verdict == "unexplained":
                agrees = record.try_cause(cause, float(value), tolerance)
                hits, record.step = hits + agrees, _heading(section) or name
                rows.append(
                    {"claim": claim, "printed": self.printed[claim]}
                    | {"as stated": record.value, "under the cause": float(value), "agrees": agrees}
                )
        if rows:
            within = "to the last digit" if tolerance is None else f"within {tolerance:.3g}"
            caption = f"Cause tried: {cause}. {hits} of {len(rows)} agree {within}."
            digits = dict.fromkeys(["as stated", "under the cause"], ".3f")
            self.table(name, caption, rows, digits, folded=len(rows) > 8)
        elif self.changed:
            say(f"*Not tried in this run, which changes the paper's inputs: whether {cause}.*")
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
        """Audit a formula given in code, as `audit.formulas.audit_formula` does, and show it.

        A Fact is our own lemma, and gets no row.
        """
        row = replace(audit_formula(claim, stated, derived, judge, argued), step=anchor(claim))
        if row.kind == "formula":
            self._formulas[claim] = row
        self._show({"text/markdown": text.entry(row)}, row.step, verdict=row.verdict)

    def ledger(self, *routes: ModuleType | Callable[..., Any]) -> None:
        """Audit the data file's formulas by these derivation modules and judges, and show them."""
        rows = ledger(self._paper, Meanings(*routes))
        self._formulas |= {row.claim: row for row in rows}
        shown = text.ledger(list(map(self._weighed, rows)), self._paper.get("unscored", {}))
        self._show({"text/markdown": shown}, "ledger")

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
        self._figure(name, ax, caption, alt, {})

    def explore(
        self,
        name: str,
        draw: Callable[[float], Axes],
        caption: str,
        alt: str,
        slider: tuple[str, float, float, float],
        value: float,
    ) -> None:
        """Show and save the figure `draw(value)`. In JupyterLab a slider redraws it, on fixed axes.

        `slider` holds the parameter's symbol, its two ends and its step.
        """
        first = draw(value)

        def titled(x: float, ax: Axes | None = None) -> Axes:
            ax = ax or draw(x)
            ax.set(xlim=first.get_xlim(), ylim=first.get_ylim(), title=f"{slider[0]} = {x:.10g}")
            return ax

        caption += f" In JupyterLab a slider moves {slider[0]}."
        self._figure(
            name, titled(value, first), caption, alt, figures.widget(titled, *slider, value)
        )

    def _figure(self, name: str, ax: Axes, caption: str, alt: str, live: dict[str, Any]) -> None:
        self._save(name, "figure", caption, figures.plotted(ax))
        self._outputs[name]["alt"] = alt
        picture = figures.svg(ax)
        if self._folder:
            (self._folder / f"{name}.svg").write_text(picture, encoding="utf-8")
        self._show(live | {"image/svg+xml": picture, "text/plain": alt}, name, figure=name)
        html = f'<p class="caption">{escape(caption)}</p>'
        display({"text/html": html}, raw=True, metadata={"robustcred": {"data": name}})

    def finding(
        self,
        text: str,
        depends: Iterable[str] | None = None,
        step: str = "",
        *,
        section: str = "",
        claims: Iterable[str] = (),
        effect: Sequence[float] = (),
        figure: str = "",
    ) -> None:
        """State, in plain text, a result for the report. It is dropped if its inputs have changed.

        It links to the heading `section`, to the anchor `step`, or else to the last table, figure
        or formula. A finding that changes a conclusion names the faulty `claims`, and its `effect`:
        the source's figure and the right one, both of which its text must state. The report may
        show its `figure`.
        """
        if changed := self._among(depends):
            say(f"*A finding about the paper is withheld here: this run changes `{changed[0]}`.*")
            return
        self._findings[text] = {"text": text, "step": _heading(section) or step or self._step}
        self._findings[text] |= {"claims": list(claims), "figure": figure}
        self._findings[text]["effect"] = [float(f"{value:.10g}") for value in effect]
        note(text)

    def finish(self) -> None:
        """Check that every claim was judged and every conclusion has evidence; save the record."""
        left_out = [claim for claim in self.printed if claim not in self._numbers]
        left_out *= not self.changed
        listed = (entry.get("name") for entry in self._paper.get("formulas", []))
        if left_out := left_out + [name for name in listed if name not in self._formulas]:
            raise AuditError(f"{self._file}: the notebook never recomputes {left_out}")
        rows = {
            claim: self._numbers.get(claim, PrintedNumber(claim, digits, None, self.changed)).row()
            for claim, digits in self.printed.items()
        }
        for found in self._findings.values():
            if found["claims"] or found["effect"]:
                named = rows | self._formulas
                check_conclusion(found["text"], found["claims"], found["effect"], named)
            if found["figure"] and self._outputs.get(found["figure"], {}).get("kind") != "figure":
                raise AuditError(f"a finding names {found['figure']!r}, which is no figure")
        claims = [asdict(self._weighed(row)) for row in (*rows.values(), *self._formulas.values())]
        if claims:
            totals = [f"{kind.title()}s: {tally(claims, kind)}." for kind in ("number", "formula")]
            if misprints := sum(claim["impact"] == "misprint" for claim in claims):
                totals.append(f"Of those corrected, misprints make up {misprints}.")
            say(f"**In all.** {' '.join(totals)}")
        if self._folder:
            formats.write_manifest(
                self._folder,
                {"source": self.source, "authors": self._paper.get("authors", "")}
                | {"lesson": self._paper.get("lesson", 0)}
                | {"changed_inputs": self.changed, "findings": list(self._findings.values())}
                | {"warnings": self._warnings, "outputs": self._outputs, "claims": claims},
            )

    def _weighed(self, row: Row) -> Row:
        named = any(row.claim in found["claims"] for found in self._findings.values())
        return replace(row, impact="conclusion") if named else row

    def _warn(self, message: object, *_: object, **__: object) -> None:
        if (words := formats.as_parameters(str(message))) not in self._warnings:
            self._warnings.append(words)
            note(f"Warning: {words}.")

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

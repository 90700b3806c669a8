"""Text in a notebook's output: prose with computed numbers, plain notes, and the ledger."""

from collections.abc import Mapping, Sequence
from html import escape

from IPython.display import display

from ..audit.claims import HOLDING, Row
from ..latex.symbols import marked


def say(text: str) -> None:
    """Show Markdown whose numbers are computed. Users' text belongs in `note` or a table."""
    display({"text/markdown": text}, raw=True)


def note(text: str) -> None:
    """Show text exactly as it is."""
    html = f'<p class="note mathjax_ignore tex2jax_ignore">{escape(text)}</p>'
    display({"text/html": html}, raw=True)


def forms(printed: str, mended: str, right: str) -> list[tuple[str, str]]:
    """The forms of a formula to show, each with its label and with boxes where they differ."""
    others = [(name, tex) for name, tex in [("As we read it", mended), ("Right", right)] if tex]
    if not others:
        return [("", printed)]
    shown = [("As transcribed", marked(printed, others[-1][1]))]
    before = [printed, *(tex for _, tex in others)]
    return shown + [
        (name, marked(tex, old)) for (name, tex), old in zip(others, before[:-1], strict=True)
    ]


def entry(row: Row) -> str:
    """A formula's row, as Markdown."""
    about = [row.place, row.verdict, row.impact and f"impact: {row.impact}"]
    parts = [f"**{row.claim[0].upper()}{row.claim[1:]}** · {' · '.join(filter(None, about))}"]
    right = row.recomputed if row.verdict == "corrected" else ""
    for label, tex in forms(row.printed or row.recomputed, row.mended, right):
        parts += [f"{label}:"] * bool(label) + [f"$$\n{tex}\n$$"]
    return "\n\n".join([*parts, row.explanation])


def ledger(rows: Sequence[Row], unscored: Mapping[str, str]) -> str:
    """All of a paper's formulas as Markdown: wrong ones first, and those that hold folded."""
    groups = {
        "Wrong": [row for row in rows if row.impact in ("conclusion", "result")],
        "Misprints, which count against no author": [r for r in rows if r.impact == "misprint"],
        "Hold": [row for row in rows if row.verdict in HOLDING],
    }
    parts = []
    for title, group in groups.items():
        if group:
            fold = "<details>" if title == "Hold" else "<details open>"
            parts.append(f"{fold}<summary><b>{title}: {len(group)}</b></summary>")
            for row in group:
                tone = row.impact or row.verdict
                parts += [f'<div id="{row.step}" class="verdict {tone}">', entry(row), "</div>"]
            parts.append("</details>")
    if unscored:
        items = "\n".join(f"- **{place}.** {why}" for place, why in unscored.items())
        parts += ["<details><summary><b>Without a row, and why</b></summary>", items, "</details>"]
    return "\n\n".join(parts)

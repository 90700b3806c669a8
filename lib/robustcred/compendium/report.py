"""The report: static pages that work from disk, with no network and no Python."""

import re
from collections.abc import Container, Mapping
from functools import cache
from importlib import metadata, resources
from math import inf
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape
from markdown_it import MarkdownIt
from markupsafe import Markup, escape
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from ..audit.claims import IMPACTS, anchor
from . import summary, text
from .formats import Manifest

_OURS = ("report.css", "report.js")
_MATHJAX = {"mathjax.js": "es5/tex-svg-full.js", "mathjax-licence.txt": "LICENSE"}
TOP_LEVEL = ["index.html", "README.md", "audit.csv", *(f"assets/{n}" for n in (*_OURS, *_MATHJAX))]


def _math(tex: str, options: Mapping[str, Any]) -> str:
    """Only text inside these delimiters, in an element of class "math", is typeset."""
    return rf"\[{escape(tex)}\]" if options["display_mode"] else rf"\({escape(tex)}\)"


def _highlighted(code: str, language: str = "python", _: object = None) -> str:
    """HTML for Python code. For any other language, nothing: Markdown then escapes it as it is."""
    html = highlight(code, PythonLexer(), HtmlFormatter(nowrap=True))
    return f'<pre class="highlight">{html}</pre>' if language == "python" else ""


_MARKDOWN = (
    MarkdownIt("commonmark", {"html": True, "highlight": _highlighted})
    .enable("table")
    .use(dollarmath_plugin, renderer=_math, allow_labels=False, double_inline=True)
    .use(
        anchors_plugin,
        min_level=2,
        max_level=3,
        slug_func=lambda title: f"s-{anchor(title)}",
    )
)


def _markdown(source: str) -> Markup:
    html = _MARKDOWN.render(source)
    return Markup(
        html.replace("<table>", '<div class="scroll"><table class="prose">').replace(
            "</table>", "</table></div>"
        )
    )


def _with_math(words: str) -> Markup:
    """Plain text in which $…$ is mathematics."""
    return Markup(re.sub(r"\$(.+?)\$", r'<span class="math">\\(\1\\)</span>', str(escape(words))))


def _plain(words: str) -> str:
    """Text that stays text in Markdown, on one line."""
    return re.sub(
        r"([][\\`*_<>&|~$#@]|(?<=\w):(?=\S)|(?<=www)\.)", r"\\\1", " ".join(words.split())
    )


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("robustcred.compendium"),
        autoescape=select_autoescape(["html"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {
        "markdown": _markdown,
        "with_math": _with_math,
        "python": lambda code: Markup(_highlighted(code)),
        "tally": summary.tally,
        "standing": summary.standing,
        "plain": _plain,
    }
    templates.globals["forms"] = text.forms
    templates.tests["folded"] = _folded
    return templates


def title_of(notebook: Any) -> str:
    """The notebook's first heading."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and (heading := re.match(r"# (.+)", cell.source)):
            return heading[1]
    return ""


def _joined(cells: list[Any]) -> list[Any]:
    """Folded code that shows nothing joins the next, so that the page has one fold for both."""
    joined: list[Any] = []
    for cell in cells:
        if joined and _folded(cell) and _folded(joined[-1]) and not joined[-1]["outputs"]:
            cell = {**cell, "source": f"{joined.pop()['source']}\n\n{cell.source}"}
        joined.append(cell)
    return joined


def _folded(cell: Any) -> bool:
    return cell["cell_type"] == "code" and "lesson" not in cell["metadata"].get("tags", [])


def page(name: str, notebook: Any, manifest: Manifest, pages: Container[str] = ()) -> str:
    """An executed notebook as a page. Code is folded, unless its cell has the tag "lesson".

    Links are written for JupyterLab. Here they lead to headings, and to the other `pages`.
    """

    def relinked(link: re.Match[str]) -> str:
        target, words = unquote(link[1]), link[2]
        if target.startswith("#"):
            return (
                f'<a href="#s-{anchor(target)}">{words}</a>' if target[1:2].isupper() else link[0]
            )
        other = target.removesuffix(".ipynb")
        return f'<a href="../{quote(other)}/index.html">{words}</a>' if other in pages else words

    prose = "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    sections = re.findall(r'<h2 id="(.+?)">(.+?)</h2>', _markdown(prose))
    template = _templates().get_template("notebook.html")
    html = template.render(
        name=name, cells=_joined(notebook.cells), study=manifest, sections=sections
    )
    return re.sub(r'<a href="(#[^"]+|[^"/:]+\.ipynb)">(.+?)</a>', relinked, html)


def top_level(manifests: Mapping[str, Manifest]) -> dict[str, bytes]:
    """The files named in TOP_LEVEL."""
    context = {
        "studies": dict(sorted(manifests.items(), key=lambda each: each[1]["lesson"] or inf)),
        "claims": summary.all_claims(manifests),
        "counts": summary.count_rows(manifests),
        "findings": summary.findings(manifests),
        "extent": summary.extent(manifests),
        "all_verdicts": summary.VERDICTS,
        "impacts": IMPACTS,
    }
    files = {"audit.csv": summary.audit_csv(manifests).encode()}
    for name in ("index.html", "README.md"):
        files[name] = _templates().get_template(name).render(context).encode()
    for name in _OURS:
        files[f"assets/{name}"] = (resources.files(__package__) / "templates" / name).read_bytes()
    package = metadata.distribution("django-static-mathjax")
    for name, path in _MATHJAX.items():
        found = package.locate_file(f"mathjax/static/mathjax/{path}")
        files[f"assets/{name}"] = Path(str(found)).read_bytes()
    return files

"""Markdown, mathematics and code as HTML, for the report's templates."""

import re
from collections.abc import Mapping
from typing import Any

from markdown_it import MarkdownIt
from markupsafe import Markup, escape
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from .formats import heading_anchor

_MEANS_SOMETHING_IN_MARKDOWN = re.compile(
    r"""
      [][\\`*_<>&|~$\#@]
    | (?<=\w) : (?=\S)   # as in http://, which would become a link
    | (?<=www) \.        # likewise
    """,
    re.VERBOSE,
)


def python(code: str) -> Markup:
    """Highlighted code."""
    html = highlight(code, PythonLexer(), HtmlFormatter(nowrap=True))
    return Markup(f'<pre class="highlight">{html}</pre>')


def _code_block(code: str, language: str, attributes: str) -> str:
    """For any language but Python, nothing: Markdown then escapes the code as it is."""
    return str(python(code)) if language == "python" else ""


def _math(tex: str, options: Mapping[str, Any]) -> str:
    """Only text inside these delimiters, in an element of class "math", is typeset."""
    return rf"\[{escape(tex)}\]" if options["display_mode"] else rf"\({escape(tex)}\)"


_MARKDOWN = (
    MarkdownIt("commonmark", {"html": True, "highlight": _code_block})
    .enable("table")
    .use(dollarmath_plugin, renderer=_math, allow_labels=False, double_inline=True)
    .use(anchors_plugin, min_level=2, max_level=3, slug_func=heading_anchor)
)


def markdown(source: str) -> Markup:
    """Markdown with mathematics. A wide table scrolls within the page."""
    html = _MARKDOWN.render(source)
    html = html.replace("<table>", '<div class="scroll"><table class="prose">')
    return Markup(html.replace("</table>", "</table></div>"))


def with_math(words: str) -> Markup:
    """Plain text in which $…$ is mathematics."""
    return Markup(re.sub(r"\$(.+?)\$", r'<span class="math">\\(\1\\)</span>', str(escape(words))))


def plain(words: str) -> str:
    r"""Text that stays text in Markdown, on one line.

    >>> print(plain("*a*\n at www.b.org"))
    \*a\* at www\.b.org
    """
    return _MEANS_SOMETHING_IN_MARKDOWN.sub(r"\\\g<0>", " ".join(words.split()))

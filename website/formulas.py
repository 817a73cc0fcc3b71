"""A Sphinx extension that writes formulas as MathML, which browsers draw with no script."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator


def _within_a_line(translator: HTML5Translator, formula: nodes.math) -> None:
    translator.body.append(convert(formula.astext()))
    raise nodes.SkipNode


def _on_its_own_line(translator: HTML5Translator, formula: nodes.math_block) -> None:
    translator.body.append(f'<div class="math">{convert(formula.astext(), display="block")}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_within_a_line, None), (_on_its_own_line, None))

"""Sphinx's settings. Equations become SVG as the site is built, so it needs no network."""

from html import escape
from typing import Any

import ziamath
from docutils import nodes

import c2c_hpc

project, author, release = "c2c_hpc", "The c2c_hpc developers", c2c_hpc.__version__
copyright = author
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["results"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
highlight_language = "none"
default_role = "literal"
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme, html_title = "furo", f"{project} {release}"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_math_renderer = "svg"

# Each equation has its own outlines: with shared symbols, one page's ids would clash.
ziamath.config.svg2 = False
ziamath.config.math.color = "currentColor"
_FONT_SIZE = 18


def _write_equation(writer: Any, node: nodes.Element) -> None:
    is_inline = isinstance(node, nodes.math)
    equation = ziamath.Latex(node.astext(), size=_FONT_SIZE, inline=is_inline)
    tag, label = "span" if is_inline else "div", escape(node.astext())
    lowered = f' style="vertical-align: {equation.getyofst() - 1:.1f}px"' * is_inline
    drawing = equation.svg().replace("<svg", f"<svg{lowered}", 1)
    writer.body.append(f'<{tag} class="equation" role="img" aria-label="{label}">{drawing}</{tag}>')
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.add_html_math_renderer("svg", (_write_equation, None), (_write_equation, None))

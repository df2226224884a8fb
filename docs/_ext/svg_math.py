"""Draw formulas as inline SVG at build time, so that a reader needs no script, font or network."""

from html import escape

import ziamath
from docutils import nodes

# ziamath measures in pixels. Dividing by less than the font size matches its x-height to the text's.
_FONT_SIZE = 16
_PIXELS_PER_EM = 14.5

# SVG 2 glyphs are shared by id, and ids would collide among the formulas of one page.
ziamath.config.svg2 = False
ziamath.config.precision = 2


def _svg(latex, *, inline):
    latex = " ".join(latex.split())
    source = latex.replace("= -", "= {-}")  # ziamath would space this minus as a subtraction
    formula = ziamath.Latex(source, size=_FONT_SIZE, inline=inline, color="currentColor")
    svg = formula.svgxml()
    _, top, width, height = (float(number) / _PIXELS_PER_EM for number in svg.get("viewBox").split())
    style = f"width: {width:.3f}em; height: {height:.3f}em; vertical-align: {-top - height:.3f}em"
    return formula.svg().replace("<svg ", f'<svg role="img" aria-label="{escape(latex)}" style="{style}" ', 1)


def _visit_inline(translator, node):
    translator.body.append(_svg(node.astext(), inline=True))
    raise nodes.SkipNode


def _visit_block(translator, node):
    for part in filter(str.strip, node.astext().split("\n\n")):
        translator.body.append(f'<div class="formula">{_svg(part, inline=False)}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("svg", (_visit_inline, None), (_visit_block, None))
    return {"parallel_read_safe": True}

"""Sphinx settings. The manual builds, and reads, without a network."""

import doctest
import os
import sys
from pathlib import Path

from scipy_linesearch_ext import __version__, bfgs_wolfe

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "scipy_linesearch_ext"
release = __version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.doctest",
    "sphinx.ext.intersphinx",
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "commands",
    "package_links",
    "svg_math",
]
exclude_patterns = ["_build"]
smartquotes = False  # it would curl the quotes of string values in docstrings
default_role = "py:obj"
rst_prolog = f".. py:currentmodule:: {project}"

html_theme = "furo"
html_title = project
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "svg"
html_copy_source = False
html_show_copyright = False

add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, without the package's private aliases
numpydoc_show_class_members = False

doctest_default_flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
doctest_global_setup = "import matplotlib; matplotlib.use('Agg')"
doctest_global_cleanup = "import matplotlib.pyplot; matplotlib.pyplot.close('all')"

plot_formats = [("png", 160)]
plot_include_source = True
plot_html_show_formats = False
plot_html_show_source_link = False
plot_rcparams = {"figure.figsize": (7.5, 4.2), "figure.constrained_layout.use": True}
plot_apply_rcparams = True

if os.environ.get("INTERSPHINX") == "1":
    intersphinx_mapping = {
        "python": ("https://docs.python.org/3", None),
        "numpy": ("https://numpy.org/doc/stable", None),
        "scipy": ("https://docs.scipy.org/doc/scipy", None),
        "matplotlib": ("https://matplotlib.org/stable", None),
    }


def _shorten_signature(app, what, name, obj, options, signature, returns):
    """Show a default method by its name, not by all its settings."""
    return signature and signature.replace(repr(bfgs_wolfe), str(bfgs_wolfe)), returns


def setup(app):
    app.connect("autodoc-process-signature", _shorten_signature)

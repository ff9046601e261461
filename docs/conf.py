"""Sphinx's settings for `make docs`.

The site has the repository's layout, so that one relative link serves both it and a reader of the
sources. Formulas become MathML as it is built, so that no page needs a network.
"""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging

from maxstable_cy import __version__

project, release = "maxstable_cy", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "vignettes/*.md", "maxstable_cy/io/*/CREDIT.md"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = myst_dmath_allow_digits = False
myst_heading_anchors = 4

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_math_renderer = "mathml"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_copy_source = html_show_copyright = False

CONTENTS = {
    "Start": "docs/install vignettes/getting_started docs/README docs/glossary",
    "An analysis": """docs/data docs/screening docs/margins docs/models docs/fitting
        docs/diagnostics docs/uncertainty docs/risk docs/saving""",
    "Going further": "docs/joint docs/testing docs/extending",
    "Without Python": "docs/cli docs/r docs/spatialextremes",
    "Worked analyses": """vignettes/README vignettes/us_heat vignettes/swiss_rainfall
        vignettes/swiss_rainfall_r vignettes/validation vignettes/study""",
    "Reference": "docs/api docs/formats docs/performance docs/math/README docs/contributing",
}
"""The side bar. A page that it lacks fails the build."""


def toctree(pages, caption=""):
    options = ":hidden:\n:glob:\n" + (f":caption: {caption}\n" if caption else "")
    return f"\n\n```{{toctree}}\n{options}\n" + "\n".join(pages.split()) + "\n```\n"


def add_contents(app, name, source):
    """Add Sphinx's own markup here, where it does not clutter the pages."""
    if name == root_doc:
        source[0] += "".join(toctree(pages, caption) for caption, pages in CONTENTS.items())
    elif name == "docs/math/README":
        source[0] += toctree("*")
    elif name.endswith("CREDIT"):
        source[0] = "---\norphan: true\n---\n" + source[0]


def mathml(translator, node):
    formula = convert(node.astext(), display="inline" if isinstance(node, nodes.math) else "block")
    if unknown := re.search(r">(\\[A-Za-z]+)<", formula):
        logging.getLogger(__name__).warning(f"{unknown[1]} cannot be rendered", location=node)
    translator.body.append(formula)
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", add_contents)
    app.add_html_math_renderer("mathml", (mathml, None), (mathml, None))

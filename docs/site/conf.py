"""Sphinx's settings. Nothing here needs the network, to build the site or to read it."""

from sphinx.application import Sphinx

import pdmt
from docs.site.touches import link_names, trim_examples

project = "pdmt"
release = pdmt.__version__
extensions = ["sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx_autosummary_accessors", "numpydoc", "myst_nb"]

default_role = "literal"
# Quotation marks in the types of parameters are code.
smartquotes = False
autosummary_generate = False
# The docstrings give the types in words.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

myst_heading_anchors = 3
# The tests run the notebooks. The site shows their stored output.
nb_execution_mode = "off"

html_theme = "pydata_sphinx_theme"
html_title = f"pdmt {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_use_index = False
html_sidebars = {"index": []}
html_theme_options = {
    "header_links_before_dropdown": 6,
    # The tables of these pages need the room.
    "secondary_sidebar_items": {"**": ["page-toc"], "docs/catalogue": [], "docs/audit": [], "docs/performance": []},
    "navigation_depth": 2,
}


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", link_names)
    app.connect("doctree-read", trim_examples)

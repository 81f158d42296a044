"""Build the manual as a site: sphinx-build -W docs site"""

import ritz

project = "ritz"
author = "The ritz project"
copyright = "2026, the ritz maintainers"
release = ritz.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False

# Docstrings put code between single backticks, as Markdown does.
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"

html_theme = "furo"
html_title = "ritz"
html_show_sourcelink = False

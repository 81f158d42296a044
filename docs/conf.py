"""Build the manual as a site: sphinx-build -W docs site"""

import sys
from pathlib import Path

import ritz

sys.path.insert(0, str(Path(__file__).parent))

project = "ritz"
author = "The ritz project"
copyright = "2026, the ritz maintainers"
release = ritz.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "reference_pages"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "D"  # Dashes only: quotes and primes stay as they are typed.

# Docstrings put code between single backticks, as Markdown does. It becomes a link where it names an entry.
default_role = "py:obj"
add_module_names = False
add_function_parentheses = False
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
autodoc_member_order = "bysource"

html_theme = "furo"
html_title = f"ritz {release}"
html_show_sourcelink = False
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]

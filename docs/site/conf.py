"""Sphinx's settings. The README is the front page, and its table of pages gives the site's contents."""

import re
from typing import Any

import evanscan

project = "evanscan"
author = "The evanscan project"
release = evanscan.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxcontrib.mermaid"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "docs/method/*.md", "tests/data/README.md"]
html_theme = "furo"
html_show_copyright = False
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math", "mermaid"]
myst_heading_anchors = 3
autodoc_typehints = "none"
napoleon_include_init_with_doc = True
napoleon_use_ivar = True
default_role = "literal"


def add_contents(app: Any, page: str, source: list[str]) -> None:
    """The pages are plain Markdown, which has no table of contents of its own."""
    if page == root_doc:
        linked = re.findall(r"\]\((docs/[\w/-]+)\.(?:md|rst)\)", source[0].partition("\n## Manual")[2])
    elif page == "docs/method":
        linked = re.findall(r"^\| \[.*?\]\((method/[\w-]+)\.md\)", source[0], re.M)
    else:
        linked = ["../tests/data/README"] if page == "docs/validation" else []
    if linked:
        source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join(linked) + "\n```\n"


def setup(app: Any) -> None:
    app.connect("source-read", add_contents)

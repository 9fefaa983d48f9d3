"""The manual as a site: sphinx-build docs build/site"""

import inspect
import sys
from pathlib import Path
from typing import Any

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

import tailwave

sys.path.insert(0, str(Path(__file__).parent.parent))
from tools.public_surface import RESULTS, SHARED, exported, members

project, version = "tailwave", tailwave.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", f"tailwave {version}", False
myst_heading_anchors = 3

default_role, add_module_names, toc_object_entries_show_parents = "py:obj", False, "hide"
autodoc_typehints, autodoc_member_order, napoleon_use_ivar = "none", "bysource", True
napoleon_attr_annotations = False
autodoc_default_options = {"members": True, "undoc-members": True, "inherited-members": True, "show-inheritance": True}

_DESCRIBED = [*SHARED, *RESULTS]
_CLASSES = {kind.__name__: kind for kind in (*_DESCRIBED, *dict(exported()).values()) if inspect.isclass(kind)}


def _bases(kind: type) -> list[type]:
    return [base for base in kind.__mro__[1:] if base in _DESCRIBED]


def _skip(app: Sphinx, what: str, name: str, *_: Any) -> bool:
    """A method stands once, under the first class that has it. Those for the engine do not stand at all."""
    kind = _CLASSES[app.env.current_document.autodoc_class]
    return name not in members(kind) or any(name in members(base) for base in _bases(kind))


def _show_public_bases(app: Sphinx, name: str, kind: type, options: Any, bases: list[Any]) -> None:
    bases[:] = _bases(kind) or [base for base in kind.__mro__[1:] if base.__module__ == "builtins"][:1]


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("autodoc-skip-member", _skip)
    app.connect("autodoc-process-bases", _show_public_bases)

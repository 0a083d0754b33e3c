"""Sphinx's settings. `make docs` builds the manual and the API reference into build/docs."""

import inspect
import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1]))

from hth_core import __version__

project, release = "HTH Explorer", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", f"{project} {release}", False
myst_heading_anchors = 3
default_role = "literal"
smartquotes = False

# Every name in a package's `__all__` is shown, with each of its members that has a docstring.
autodoc_default_options = {"members": True, "inherited-members": "tuple,BaseException"}
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_use_ivar = True
python_use_unqualified_type_names = True


def _hide_constructors_of_results(_: Any, what: str, __: str, value: Any, *___: Any) -> Any:
    """Only a class that documents its arguments is meant to be called."""
    if what == "class" and "Args:" not in (inspect.getdoc(value) or ""):
        return "", None
    return None


def setup(app: Any) -> None:
    app.connect("autodoc-process-signature", _hide_constructors_of_results)

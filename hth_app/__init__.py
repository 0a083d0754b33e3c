"""The dashboard and the command line. Only `demo` is public; every submodule is internal."""

from hth_app.demos import demo

__all__ = ["demo"]

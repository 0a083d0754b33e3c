"""Which releases made a result."""

from importlib import metadata

from hth_core import __version__


def version(distribution: str = "hth-explorer") -> str:
    if distribution == "hth-explorer":
        return __version__
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "not installed"

"""Which releases made a result."""

from importlib import metadata


def version(distribution: str = "hth-explorer") -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "not installed"

import pytest


@pytest.fixture
def folder(tmp_path):
    """An empty folder, with room beside it for archives."""
    (tmp_path / "session").mkdir()
    return tmp_path / "session"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="spikes.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save

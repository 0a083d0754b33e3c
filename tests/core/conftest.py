import pytest

from hth_core.support.tasks import single_threaded_blas


@pytest.fixture(autouse=True)
def one_blas_thread():
    """Test processes already fill the cores, so BLAS's own threads would only wait for each other."""
    with single_threaded_blas():
        yield

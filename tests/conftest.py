import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """Threads only slow down matrices this small."""
    import scipy.linalg  # noqa: F401

    with threadpool_limits(1):
        yield

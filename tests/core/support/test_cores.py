from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from hth_core.support import cores, tasks
from hth_core.support.tasks import single_threaded_blas


@pytest.mark.parametrize(
    ("groups", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/", {"cpu.max": "max 100000\n"}, None),
        ("0::/pod/app", {"pod/app/cpu.max": "800000 100000", "pod/cpu.max": "300000 100000"}, 3),
        ("3:cpu,cpuacct:/docker/a", {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
        ("4:memory:/", {"cpu.max": "100000 100000"}, None),
        (None, {}, None),
    ],
)
def test_the_quota_is_read_from_either_version_of_control_groups(tmp_path, groups, files, quota):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.cpu_quota(tmp_path) == quota


@pytest.mark.parametrize(("quota", "threads"), [(None, 64), (3, 3), (100, 64)])
def test_threads_follow_the_quota(monkeypatch, quota, threads):
    monkeypatch.setattr(cores, "_visible_cores", lambda: 64)
    monkeypatch.setattr(cores, "cpu_quota", lambda: quota)
    assert tasks.Threads().workers == threads


@pytest.fixture
def one_blas_thread():
    """Not here, where the limit itself is tested."""


def test_blas_keeps_one_thread_whichever_thread_asks():
    """Threaded sums differ in their last bits, so a job would otherwise not find what a command finds."""

    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    def inside():
        with single_threaded_blas():
            return counts()

    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        assert [inside(), pool.submit(inside).result(), inside(), counts()] == [{1}, {1}, {1}, {2}]

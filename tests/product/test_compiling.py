import math

from numba.core.caching import CacheImpl

from swarmeng.compiling import compile_cached


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(CacheImpl, "_locator_classes", [])
    ratio = compile_cached(lambda top, bottom: top / bottom)
    assert (ratio(1.0, 4.0), ratio(1.0, 0.0)) == (0.25, math.inf)
    assert ratio.stats.cache_path is None

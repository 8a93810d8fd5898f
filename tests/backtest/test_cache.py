import os
import time
from dataclasses import replace

import numpy as np
import pytest

from hybridload.backtest.blocks import Block, BlockResult
from hybridload.cache.blocks import BlockCache
from hybridload.cli.main import main

BLOCK = Block("", "H1", "H1", 100, 109, 109, "H1 2009-01-01..2009-01-10")
RESULT = BlockResult(np.arange(240.0).reshape(10, 1, 24), np.full((10, 1), "pooled"), 2.0)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HYBRIDLOAD_HOME", str(tmp_path))
    cache = BlockCache()
    cache.put("aa", BLOCK, RESULT)
    return cache


def test_when_a_block_starts_later_than_its_entry_then_it_gets_the_entrys_tail(cache):
    tail = cache.get("aa", replace(BLOCK, first=105))
    assert tail.curves.ravel().tolist() == list(range(120, 240))
    assert tail.seconds == 1.0
    assert cache.get("aa", replace(BLOCK, first=99)) is None


def test_when_an_entry_is_cut_or_any_byte_is_flipped_then_it_is_never_misread(cache):
    (path,) = cache.folder.glob("*/*")
    whole = path.read_bytes()
    for at in range(0, len(whole), 13):
        path.write_bytes(whole[:at])
        assert cache.get("aa", BLOCK) is None
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        found = cache.get("aa", BLOCK)
        assert found is None or (np.array_equal(found.curves, RESULT.curves) and found.seconds == 2.0)


def test_when_the_cache_is_pruned_then_old_and_damaged_blocks_go(cache, capsys):
    for key in ("bb", "cc", "dd"):
        cache.put(key, replace(BLOCK, model="EST"), RESULT)
    os.utime(cache.folder / "bb" / "bb.npz", (time.time() - 40 * 86400,) * 2)
    (cache.folder / "cc" / "cc.npz").write_bytes(b"rubbish")
    assert main(["cache"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "(damaged) 1 block" in shown
    assert "EST 2 blocks (0.0 MB), 4.0 s" in shown
    assert main(["cache", "prune"]) == 0
    assert [entry.path.stem for entry in cache.entries()] == ["aa", "dd"]
    assert main(["cache", "clear", "--models", "est"]) == 0
    assert [entry.path.stem for entry in cache.entries()] == ["aa"]


def test_when_a_size_is_set_then_the_least_recently_used_go(cache):
    large = replace(RESULT, curves=np.zeros((10, 1, 5000)))
    for age, key in enumerate(("bb", "cc", "dd"), 1):
        cache.put(key, BLOCK, large)
        os.utime(cache.folder / key / f"{key}.npz", (time.time() - 60 * age,) * 2)
    assert cache.get("dd", BLOCK)
    assert main(["cache", "prune", "--max-mb", "1"]) == 0
    assert [entry.path.stem for entry in cache.entries()] == ["aa", "bb", "dd"]

"""A kernel gives its formula's value whatever has happened to numba's cache."""

import importlib.util
import sys

import numba
import pytest

from arcs_sim import compiled

SOURCE = "from arcs_sim.compiled import kernel\n@kernel\ndef ratio(a, b):\n    return a / b\n"


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Import a kernel anew, as another process would, with its cache in tmp_path."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "ratios.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("ratios", tmp_path / "ratios.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "ratios", module)
        spec.loader.exec_module(module)
        return module.ratio

    assert load()(1.0, 2.0) == 0.5
    return load


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_cut_cache_file_is_replaced(fresh, tmp_path, suffix, kept):
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert fresh()(1.0, 4.0) == 0.25
    healed = fresh()
    assert healed(1.0, 8.0) == 0.125
    assert sum(healed.stats.cache_hits.values()) == 1


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cache_file_that_cannot_be_written_is_done_without(fresh, tmp_path, suffix):
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.unlink()
    file.mkdir()
    assert fresh()(1.0, 4.0) == 0.25


def test_other_options_give_another_kernel(fresh, monkeypatch):
    assert fresh()(1.0, 0.0) == float("inf")
    monkeypatch.setitem(compiled._OPTIONS, "error_model", "python")
    with pytest.raises(ZeroDivisionError):
        fresh()(1.0, 0.0)

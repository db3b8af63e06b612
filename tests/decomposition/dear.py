"""Send small problems down the path of those whose exact pricing takes long."""

from qmkmip.decomposition import gap
from qmkmip.decomposition.master import centring
from qmkmip.decomposition.pricing import exact, thresholds
from qmkmip.decomposition.pricing.semidefinite import relaxation, search

ENGINES = ["relaxation", "both", "planes"]


def make_dear(monkeypatch, engine):
    """With the engine "relaxation", no subtree is handed to the upper planes."""
    monkeypatch.setattr(thresholds, "_DIRECT_SECONDS", 0)
    monkeypatch.setattr(thresholds, "_DEAR_SECONDS", -1)
    monkeypatch.setattr(thresholds, "_NEAR_SHARE", 0.7)
    monkeypatch.setattr(exact, "_TIGHTER", 1e9)
    monkeypatch.setattr(exact, "_MOST_RELAXED", 0 if engine == "planes" else 100)
    monkeypatch.setattr(exact, "_NODE_SECONDS", 1.0)
    monkeypatch.setattr(search, "_SAVED", 0 if engine == "relaxation" else 1.7)
    monkeypatch.setattr(search, "_SAVED_GROWTH", 1)
    monkeypatch.setattr(relaxation, "_COLD_ROUNDS", 1)
    monkeypatch.setattr(centring, "_MOST_ROUNDS", 3)
    monkeypatch.setattr(centring, "_THOROUGH", (2, 2))
    monkeypatch.setattr(centring, "_QUICK", (2, 2))
    monkeypatch.setattr(gap, "_QUICK_WORK", -1e9)

import json
import tempfile
from pathlib import Path

NOTEBOOK = Path(__file__).resolve().parent.parent / "docs" / "feed-to-sweep.ipynb"


def test_the_notebook_runs_from_a_feed_to_a_sweep(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    names = {}
    for cell in json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    result, runs = names["result"], names["runs"]
    assert result.feasible and "Birch" in result._repr_html_()
    assert len(runs) == 6 and runs["feasible"].any()
    costs = runs[runs["max_delay"] == 15].set_index("blockage.tracks_left")["cost"]
    assert costs[1] < costs[0]
    effects = names["heur"].effects(names["study"])
    assert len(effects) == 6 and effects["effect"][0] < -effects["spread"][0]

import runpy
from pathlib import Path


def test_the_script_gives_the_papers_figures(capsys):
    runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "reproduce-mesa"), run_name="__main__")
    rows = [line.split("|")[3:5] for line in capsys.readouterr().out.splitlines()[2:]]
    rule, matching, greatest, ours = ([float(cell.replace(",", "")) for cell in row] for row in rows)
    assert (rule, round(matching[0]), round(greatest[0]), ours[1]) == ([7596, 7596], 8131, 8156, 8091.16)
    assert greatest[1] < matching[1] < ours[1]

"""Names in a picture that the default font cannot draw."""

import pytest
from matplotlib.font_manager import fontManager

from pyomo_sched.cli.main import main


# Of Matplotlib's own fonts, STIX has the circled letters and DejaVu has not.
@pytest.mark.parametrize(("installed", "warnings"), [(("DejaVu", "STIX"), 0), ("DejaVu", 1)])
def test_another_font_or_one_warning(tmp_path, capsys, monkeypatch, installed, warnings):
    fonts = [font for font in fontManager.ttflist if font.name.startswith(installed)]
    monkeypatch.setattr(fontManager, "ttflist", fonts)
    (tmp_path / "jobs.csv").write_text("job,duration\n\u24b6\u24b7,1\n", encoding="utf-8")
    assert main(["solve", str(tmp_path / "jobs.csv"), "--plot", str(tmp_path / "plan.png")]) == 0
    errors = capsys.readouterr().err
    assert errors.count("warning:") == errors.count("No installed font") == warnings

"""Names in a picture that the default font cannot draw."""

import matplotlib
import pytest
from matplotlib.font_manager import fontManager

from pyomo_sched import plot
from tests.plot.figures import in_turn

# Of Matplotlib's own fonts, STIX has the circled letters and DejaVu has not.
CIRCLED = "\u24b6\u24b7"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("count", "rows"), [(1, "job"), (1, "machine"), (90, "job")])
def test_another_font_stands_in(count, rows):
    before = list(matplotlib.rcParams["font.family"])
    ax = plot.gantt(in_turn([f"{CIRCLED}{at}" for at in range(count)]), rows=rows)
    ax.figure.canvas.draw()
    assert len(ax.get_yticklabels()[-1].get_fontfamily()) > len(before)
    assert matplotlib.rcParams["font.family"] == before


def test_one_warning_if_no_font_has_them(tmp_path, monkeypatch):
    fonts = [font for font in fontManager.ttflist if font.name.startswith("DejaVu")]
    monkeypatch.setattr(fontManager, "ttflist", fonts)
    with pytest.warns(UserWarning, match=f"No installed font has '{CIRCLED}'") as caught:
        plot.save(in_turn([CIRCLED]), tmp_path / "plan.png")
    assert len(caught) == 1

"""Reading a Matplotlib figure back."""

import io
from xml.etree import ElementTree

import matplotlib

from pyomo_sched import Instance, Schedule


def in_turn(jobs, machines=1):
    instance = Instance(dict.fromkeys(jobs, 1), machines=machines)
    pieces = [(job, n % machines, n // machines, n // machines + 1) for n, job in enumerate(jobs)]
    return Schedule(instance, pieces)


def bars(collection):
    """(row, start, end) of each bar."""
    boxes = (path.get_extents() for path in collection.get_paths())
    return sorted((round((box.y0 + box.y1) / 2), box.x0, box.x1) for box in boxes)


def points(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == label)
    return sorted(map(tuple, line.get_xydata().tolist()))


def drawn_texts(figure):
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(buffer, format="svg")
    return {text.text for text in ElementTree.fromstring(buffer.getvalue()).findall(".//{*}text")}

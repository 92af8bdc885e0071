"""Writes samples/. Only a checkout of release 0.1 may run it, from this folder:

PYTHONPATH=<checkout> python write_samples.py
"""

import json
import pickle
import tarfile
import tempfile
from pathlib import Path

import pyomo.environ as pyo

import pyomo_sched

SAMPLES = Path(__file__).parent / "samples"


def main():
    import cases
    import surface

    pickles, values = {}, {}
    for name, instance in cases.instances().items():
        result = pyomo_sched.solve(instance)
        for suffix in ("json",) if name == "thirds" else ("json", "csv"):
            pyomo_sched.write(instance, SAMPLES / f"{name}-jobs.{suffix}")
        for suffix in ("json", "csv", "xlsx"):
            pyomo_sched.write(result, SAMPLES / f"{name}-plan.{suffix}")
        pickles[f"{name}-fresh"] = pickle.dumps(cases.instances()[name])
        # Printing fills the caches, which are pickled too.
        str(result.schedule)
        pickles[f"{name}-result"] = pickle.dumps(result)
        values[name] = result.objective

    for kind, formulation, stage in cases.MODELS:
        name, m = f"{kind}-{formulation}-{stage}", cases.model(kind, formulation)
        pickles[name] = pickle.dumps(cases.advance(m, stage))
        values[name] = None if stage == "unsolved" else pyo.value(m.cost)
        if (formulation, stage) == ("time_indexed", "solved"):
            fractional = m.shop.fractional_schedule()
            pickles[f"{kind}-fractional"] = pickle.dumps(fractional)
            pyomo_sched.write(fractional, SAMPLES / f"{kind}-fractional.json")
            values[f"{kind}-fractional"] = fractional.objective

    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(SAMPLES / "pickles.tar.xz", "w:xz") as archive,
    ):
        for name, content in pickles.items():
            Path(folder, name).write_bytes(content)
            archive.add(Path(folder, name), name)
    tables = {"values": values, "names": surface.names(), "signatures": surface.signatures()}
    for name, table in tables.items():
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(it)}" for key, it in table.items())
        (SAMPLES / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    main()

"""A study of any size, made by repeating the real mussels' runs under other names."""

import re

import numpy as np
import pandas as pd

from benchmarks.folders import data


def mussel_study(folder, runs):
    """Write so many half-hour runs and their sheet, and give the command that studies them."""
    real = sorted(data("pulse-study", "runs").iterdir())
    rows = pd.read_csv(data("pulse-study", "animals.csv"), sep=";", dtype=str)
    sheets = []
    for number in range(runs):
        turn, run = divmod(number, len(real))
        (own := folder / "runs" / f"{real[run].name}_{turn}").mkdir(parents=True)
        for file in real[run].iterdir():
            text = file.read_text("ascii").replace("Mussel_", f"Mussel{turn}_")
            # Another date, or the run would be left out as a copy.
            day = np.datetime64(re.search(r"\d{4}-\d\d-\d\d", text)[0])
            later = str(day + 14 * turn)
            name = later.replace("-", "") + file.name[8:]
            (own / name).write_text(text.replace(str(day), later), "ascii")
        named = rows.assign(id=rows["id"].str.replace("_", f"{turn}_"))
        sheets.append(named[named["id"].isin(re.findall(r"Mussel\d+_\d+", text))])
    pd.concat(sheets).to_csv(folder / "sheet.csv", index=False)
    return [
        *("-m", "pulsexr", "study", folder / "runs", "-o", folder / "out"),
        *("--animals", folder / "sheet.csv", "--by", "Group,Status"),
    ]

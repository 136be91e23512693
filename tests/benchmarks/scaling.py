"""Reading one year and ten in each format: `python -m tests.benchmarks.scaling`.

Times are the processor's, so that other work on the machine counts little.
"""

import json
import logging
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import energyproc as ep
from tests.app.readers.tables import samples


def readings(years, step="15min"):
    times = pd.date_range("2015", str(2015 + years), freq=step, tz="UTC", inclusive="left")
    return times, np.random.default_rng(0).uniform(20, 90, len(times)).round(3).tolist()


def json_records(years):
    times, values = readings(years)
    stamps = times.strftime("%Y-%m-%dT%H:%MZ")
    records = [{"start": t, "kWh": v} for t, v in zip(stamps, values, strict=True)]
    return json.dumps({"data": records})


def json_arrays(years):
    times, values = readings(years)
    return json.dumps({"unix_seconds": times.as_unit("s").asi8.tolist(), "kWh": values})


def mscons(years):
    times, values = readings(years)
    return samples.mscons(samples.channel(values=values, times=times))


def parquet(years):
    times, values = readings(years)
    return samples.parquet(pd.DataFrame({"time": times, "kWh": values}))


def typical_year(scale):
    """It is always one year, so it grows by its step: an hour, and then five minutes."""
    times, values = readings(1, "1h" if scale == 1 else "5min")
    rows = (
        f"{t.month},{t.day},{t.hour:02}:{t.minute:02},{v}"
        for t, v in zip(times, values, strict=True)
    )
    return "\n".join(["A typical year", "Month,Day,Time,AC output (W)", *rows])


def joined_exports(years):
    """An export for each week, each with its title and headers."""
    times, values = readings(years)
    lines = []
    for row, (stamp, value) in enumerate(zip(times.strftime("%F %R"), values, strict=True)):
        if row % (7 * 96) == 0:
            lines += ["Account,40001", f"Week {row // (7 * 96)}", "time,Use (kWh)"]
        lines.append(f"{stamp},{value}")
    return "\n".join(lines)


def measured(content, path, repeats):
    """The number of values, and the seconds that reading them takes."""
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        load = ep.read_load(path, "UTC")
        seconds.append(time.process_time() - started)
    return len(load), min(seconds)


def main():
    logging.disable(logging.WARNING)
    print("| Format | Values | Seconds | Larger by | Slower by |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for make in (json_records, json_arrays, mscons, parquet, typical_year, joined_exports):
            values, seconds = measured(make(1), Path(folder, "usual"), repeats=3)
            more, longer = measured(make(10), Path(folder, "large"), repeats=1)
            name = make.__name__.replace("_", " ")
            ratios = f"{more / values:.1f} | {longer / seconds:.1f}"
            print(f"| {name} | {values:,} | {seconds:.2f} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()

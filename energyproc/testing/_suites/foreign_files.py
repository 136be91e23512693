"""Files that a layout must leave to others."""

from collections.abc import Mapping

from energyproc.hookspecs import Rows

_HOURS = range(24)
_DAY = ",".join(["1.5"] * 48)


def _lines(header: str, row: str) -> str:
    return header + "\n" + "".join(row.format(h=hour, n=hour + 1) + "\n" for hour in _HOURS)


PLAIN: Mapping[str, str] = {
    "a plain meter file": _lines("time,kWh", "2025-01-13 {h:02}:00,{n}.5"),
    "a plain price file": _lines("timestamp,price (EUR/MWh)", "2025-01-13T{h:02}:00Z,-{n}.5"),
    "a file with decimal commas": _lines("Datum;Uhrzeit;kWh", "13.01.2025;{h:02}:00;{n},5"),
    "a file with counted hours": _lines("Date,Hour,Value", "2025-01-13,{n},7"),
    "a file under a title": _lines("Meter export\n\nstart,end,kW", "13/01/2025 {h}:00,,{n}"),
    "a file with a day in each row": "Date,"
    + ",".join(map(str, range(1, 49)))
    + f"\n1/13/25,{_DAY}",
    "a file without headers": _lines("", "2025-01-13 {h:02}:00\t{n}"),
    "a list of offers": "name,type,price,max_mw\nbase,forward,95,2\n",
    "a list of quotes": "delivery,price\n2027,88.5\n",
    "a single word": "data\n",
    "some XML": '<?xml version="1.0"?>\n<notes><note>1</note></notes>\n',
    "some JSON": '{"notes": [1, 2]}\n',
}

PUBLISHED: Mapping[str, str] = {
    "nem12": f"100,NEM12,,,\n200,N1,E1,E1,E1,,7,kWh,30,\n300,20250113,{_DAY},A,,,,\n900\n",
    "omie": _lines("MARGINALPDBC;", "2025;01;13;{n};50;50;") + "*\n",
    "pvgis": _lines("Slope:\t30\ntime,P,T2m", "20250113:{h:02}11,{n},5"),
    "date_parts": _lines("Anno,Mese,Giorno,Ora,kWh", "2025,1,13,{n},7"),
}
"""By the name of the built-in module that reads each."""

SHEETS: Mapping[str, Rows] = {
    "an empty sheet": [],
    "a sheet with an empty row": [[]],
    "a sheet that starts with an empty row": [[], ["time", "kWh"], ["2025-01-13 00:00", 1.5]],
    "a workbook's sheet of numbers": [[1.0, 2.5, 3.0]] * 3,
}

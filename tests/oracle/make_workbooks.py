"""Writes one made-up sheet as LibreOffice saves it in each format. Run it in this folder."""

import datetime as dt
import subprocess
import tempfile
from pathlib import Path

from openpyxl import Workbook

ROWS = [
    ["Simulated births, for a test"],
    [],
    ["ward", "born", "died", "births", "share", "twice"],
    ["North", dt.date(2020, 1, 31), dt.datetime(2020, 2, 1, 6, 30), 12, 0.35, "=2*D4"],
    [None, dt.date(2020, 2, 29), None, 7, 0.125, "=2*D5"],
    ["Ségou", dt.date(2021, 3, 4), "=1/0", 30, 1, "=2*D6"],
    ["Total", None, None, "=SUM(D4:D6)", None, "=SUM(F4:F6)"],
    [],
    ["Source: made up"],
]


def main():
    book = Workbook()
    book.active.title = "Cover"
    book.active["A1"] = "A register"
    sheet = book.create_sheet("Data")
    for row in ROWS:
        sheet.append(row)
    sheet.merge_cells("A4:A5")
    for (cell,) in sheet["E4:E6"]:
        cell.number_format = "0.0%"
    with tempfile.TemporaryDirectory() as folder:
        book.save(source := Path(folder) / "ward.xlsx")
        for kind in ("xlsx", "xls", "ods"):
            subprocess.run(["soffice", "--headless", "--convert-to", kind, source], check=True)


if __name__ == "__main__":
    main()

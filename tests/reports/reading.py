"""A simulated neonatal register, and reading a Word file as an editor would."""

import re

import docx
import numpy as np
import pandas as pd

# An option, a flag, a column's or a survey's code, a file's name, or a mark that was never spelt.
FOR_THE_ANALYST = re.compile(
    r"\w=|(?<!\w)--\w|[a-z]_[a-z]|\b(v|b|m|mm)\d+\b|\.(csv|xlsx|zip)\b|tidy|[\ufdd0\ufdd1]"
)


def write_register(path, babies=900, seed=29):
    """Simulated, and untidy: a title, two sheets, typed dates, blanks, codes and a rare level."""
    rng = np.random.default_rng(seed)
    weeks = np.clip(rng.normal(35, 3.6, babies), 25, 42).round()
    grams = np.clip((weeks - 22) * 175 + rng.normal(0, 380, babies), 550, 4600).round(-1)
    outborn, sepsis = rng.random(babies) < 0.35, rng.random(babies) < 0.25
    hazard = 0.029 * np.exp(-0.0009 * (grams - 2200) + 0.5 * outborn + 0.6 * sepsis)
    ends = [
        (rng.exponential(1, babies) / hazard) ** (1 / 0.6),
        rng.gamma(2.5, 0.7 * np.clip(41 - weeks, 1.5, None)) + 1,
        rng.exponential(250, babies),
    ]
    outcome = np.array(["Died", "Discharged", "Referred"])[np.argmin(ends, axis=0)]
    days = np.floor(np.min(ends, axis=0))
    admitted = pd.Timestamp("2023-01-01") + pd.to_timedelta(rng.integers(0, 540, babies), "D")
    groups = ["<1000", "1000-1499", "1500-2499", ">=2500"]
    rows = pd.DataFrame(
        {
            "adm_date": admitted.strftime("%d/%m/%Y"),
            "exit_date": (admitted + pd.to_timedelta(days, "D")).strftime("%d/%m/%Y"),
            "stay_days": days,
            "outcome": outcome,
            "died": (outcome == "Died") * 1,
            "sex": rng.choice(["M", "F"], babies),
            "bwt_g": grams.astype(object),
            "bw_group": pd.cut(grams, [0, 999, 1499, 2499, 9999], labels=groups).astype(str),
            "outborn": outborn * 1,
            "sepsis": sepsis * 1,
            "delivery_mode": rng.choice(["SVD", "C/S", "Breech"], babies, p=[0.58, 0.36, 0.06]),
        }
    )
    rows.loc[:11, "delivery_mode"] = "Vacuum"
    rows.loc[100:124, ["bwt_g", "bw_group"]] = "NR"
    rows.loc[120:125, "sex"] = ""
    rows.loc[200:209, "exit_date"] = ""
    with pd.ExcelWriter(path) as book:
        title = pd.DataFrame([["Neonatal unit (simulated)"]])
        title.to_excel(book, sheet_name="NICU", index=False, header=False)
        rows.to_excel(book, sheet_name="NICU", index=False, startrow=2)
        rows.head(3).to_excel(book, sheet_name="Summary", index=False)
    return rows


def paragraphs_of(path, style=None):
    found = docx.Document(path).paragraphs
    return [one.text for one in found if one.text and style in (None, one.style.name)]


def tables_of(path):
    """Each table's rows, by its number."""
    tables, number = {}, ""
    for part in docx.Document(path).iter_inner_content():
        if hasattr(part, "rows"):
            rows = [[cell.text for cell in row.cells] for row in part.rows]
            tables.setdefault(number, []).extend(rows)
        elif part.style.name == "Caption":
            number = part.text.partition(".")[0]
    return tables


def meant_for_the_analyst(path):
    cells = [cell for rows in tables_of(path).values() for row in rows for cell in row]
    return [text for text in (*paragraphs_of(path), *cells) if FOR_THE_ANALYST.search(text)]

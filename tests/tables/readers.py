"""The cells of a written table, read back row by row."""

import html
import re


def html_rows(page):
    rows = re.findall("<tr[^>]*>(.*?)</tr>", page, re.S)
    cells = [re.findall("<t[dh][^>]*>(.*?)</t[dh]>", row, re.S) for row in rows]
    return [[html.unescape(re.sub("<[^>]*>", "", cell)) for cell in row] for row in cells]


def markdown_rows(text):
    header, _rule, *body = (line for line in text.splitlines() if line.startswith("|"))
    return [
        [_unmarked(cell) for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in (header, *body)
    ]


def _unmarked(cell):
    plain = re.sub(r"^\*\*(.*)\*\*$", r"\1", cell.strip())
    return html.unescape(re.sub(r"\\(.)", r"\1", plain))


def word_rows(table):
    """A cell that runs across several columns counts once."""
    return [["".join(cell.xpath(".//w:t/text()")) for cell in row._tr.tc_lst] for row in table.rows]

"""The four papers: their data, and their printed figures beside recomputed ones."""

from obsrisk.papers.reproduction import reproduce
from obsrisk.papers.tables import data

__all__ = ["data", "reproduce"]

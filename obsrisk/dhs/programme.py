"""What messages must know of a survey's programme, DHS or MICS: its files, and their names."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from obsrisk.dhs.naming import name_of
from obsrisk.dhs.sources import WHICH_FILE


@dataclass(frozen=True, eq=False)
class Programme:
    name: str
    which_file: str  # the remedy if a file does not allow a result
    lacks: Mapping[str, str]  # what each kind of file lacks
    names: Mapping[str, str] = field(default_factory=dict)  # the files' names for DHS's variables

    def spelt(self, key: str) -> str:
        """A variable as the user's file has it."""
        return self.names.get(key, name_of(key))


DHS = Programme(
    "DHS",
    WHICH_FILE,
    lacks={
        "BR": "A births (BR) file has no childless women",
        "KR": "A children's (KR) file has only the recent births, and no childless women",
    },
)

"""Each shape's name, from one field of its layer or from several."""

from collections import Counter
from collections.abc import Mapping, Sequence

from obsrisk.areas.geography.names import Regions, key_of, text_of
from obsrisk.core.options import Names, as_list
from obsrisk.errors import InputError, listed, nearest
from obsrisk.files.shapes.layers import Layer
from obsrisk.files.shapes.shapefiles import UNREADABLE, fit_their_encoding
from obsrisk.notes import Assumption, Note

Fields = Mapping[str, Sequence[str]]  # each field's text for every feature

# Those of DHS, GADM and geoBoundaries, and then the plainest.
_USUAL_FIELDS = ("dhsregen", "regname", "name_1", "shapename", "name", "region")


def names_of(layer: Layer, wanted: Names, regions: Regions, notes: list[Note]) -> list[str]:
    """Each feature's name. Two shapes may share one only if the mapping has it, and joins them."""
    keys = dict.fromkeys(key for feature in layer.features for key in feature.fields)
    fields = {key: [text_of(one.fields.get(key)) for one in layer.features] for key in keys}
    drawn = [place for place, one in enumerate(layer.features) if one.geometry]
    of_shapes = {key: [texts[place] for place in drawn] for key, texts in fields.items()}
    chosen = _chosen_fields(layer.name, of_shapes if drawn else fields, wanted, notes)
    names = _joined([_whole_texts(layer, key, fields[key], notes) for key in chosen])

    called = " and ".join(map(repr, chosen))
    if unnamed := [place + 1 for place in drawn if not names[place]]:
        raise InputError(
            f"Shape {unnamed[0]} of {layer.name} has no {called}. Fill it in, or choose another "
            f"field with {_choices(of_shapes)}"
        )
    counts = Counter(key_of(names[place]) for place in drawn)
    if repeated := [name for name in names if counts[key_of(name)] > 1 and not regions.has(name)]:
        raise InputError(
            f"In {layer.name}, several shapes have the {called} {listed(dict.fromkeys(repeated))}. "
            "If they are parts of one area, map that name to itself with regions= (--regions). If "
            f"not, choose another field with {_choices(of_shapes)}"
            + _remedy_of_two_fields(of_shapes, chosen)
        )
    return names


def _joined(fields: Sequence[Sequence[str]]) -> list[str]:
    """Such as "Central, Amhara", from a district's field and its region's."""
    return [", ".join(filter(None, parts)) for parts in zip(*fields, strict=True)]


def _tells_apart(names: Sequence[str]) -> bool:
    return len(set(map(key_of, names)) - {""}) == len(names)


def _choices(fields: Fields) -> str:
    unique = [key for key, names in fields.items() if _tells_apart(names)]
    return f"name= (--name). These have a name for each shape: {listed(unique, 15) or 'none'}."


def _remedy_of_two_fields(fields: Fields, chosen: list[str]) -> str:
    """The remedy of a second field, if there is one that serves only together with the first."""
    of_chosen = [fields[key] for key in chosen]
    for key, names in fields.items():
        together = _joined([*of_chosen, names])
        if _tells_apart(together) and not _tells_apart(names):
            return f" Or give it several, such as {listed([*chosen, key])}, which are then joined."
    return ""


def _chosen_fields(source: str, fields: Fields, wanted: Names, notes: list[Note]) -> list[str]:
    if given := as_list(wanted):
        return [key for one in given for key in _named_fields(one, list(fields))]
    usual = _usual_field(fields)
    if usual is None:
        raise InputError(f"Say which field of {source} holds the names, with {_choices(fields)}")
    said = f"The boundaries' names are from the field {usual!r}."
    notes.append(Assumption(advice=f"{said} Choose another with name= (--name)."))
    return [usual]


def _usual_field(fields: Fields) -> str | None:
    filled = {
        key.casefold(): key
        for key, names in fields.items()
        if {name.casefold() for name in names} - {"", "null"}
    }
    if len(filled) == 1:
        return next(iter(filled.values()))
    return next((filled[key] for key in _USUAL_FIELDS if key in filled), None)


def _named_fields(wanted: str, keys: list[str]) -> list[str]:
    """The field of that name in any case or, failing that, those of the names between commas."""
    found = [key for key in keys if key == wanted]
    found = found or [key for key in keys if key.casefold() == str(wanted).casefold()]
    if found:
        return found[:1]
    if "," not in str(wanted):
        raise InputError(f"The boundaries have no field {wanted!r}. {nearest(wanted, keys)}")
    return [key for part in wanted.split(",") for key in _named_fields(part.strip(), keys)]


def _whole_texts(layer: Layer, key: str, texts: Sequence[str], notes: list[Note]) -> list[str]:
    """A shapefile's field of names, without any last character that the field's width cut short."""
    if layer.encoding is None:
        return list(texts)
    if not fit_their_encoding(texts):
        unreadable = [text for text in texts if UNREADABLE in text]
        raise InputError(
            f"In {layer.name}, the {key!r} {listed(unreadable, 3)} is not whole {layer.encoding} "
            "text. Name its encoding with encoding=, such as 'cp1252', or mend the names."
        )
    whole = [text.removesuffix(UNREADABLE) for text in texts]
    if cut := [name for name, text in zip(whole, texts, strict=True) if name != text]:
        said = f"In {layer.name}, the width of the field {key!r} has cut short {listed(cut)}."
        notes.append(Assumption(advice=f"{said} To mend a name, map it with regions= (--regions)."))
    return whole

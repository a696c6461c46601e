"""The sections and records of a RAW file, with their line numbers.

powerio reads the fields. But it tells sections apart by their comments, which are optional, takes
a file that is cut short for a whole one, and gives no line numbers. So the frame is read here.
"""

import re
from dataclasses import dataclass, field

from lspc.errors import Finding, InputError
from lspc.ingest import limits

_FIRST = ["BUS", "LOAD", "FIXED SHUNT", "GENERATOR", "BRANCH"]
_LATER = [
    "TRANSFORMER",
    "AREA",
    "TWO-TERMINAL DC",
    "VOLTAGE SOURCE CONVERTER",
    "IMPEDANCE CORRECTION",
    "MULTI-TERMINAL DC",
    "MULTI-SECTION LINE",
    "ZONE",
    "INTER-AREA TRANSFER",
    "OWNER",
    "FACTS CONTROL DEVICE",
    "SWITCHED SHUNT",
    "GNE DEVICE",
    "INDUCTION MACHINE",
]
SWITCHES = "SYSTEM SWITCHING DEVICE"
_BRANCH_FIELDS = 24  # The most in the older layout, and the least that powerio takes as the newer.
_VERSIONS = ("32", "33", "34", "35")
# A quotation mark closes a name only before a separator, so that O'HARE stays whole.
_QUOTED = r"""'((?:[^']|'(?![\s,/]|$)){0,200}+)'|"([^"]*)\""""
_DATA = re.compile(rf"(?:{_QUOTED}|[^/])*+")
_FIELD = re.compile(rf"\s*(?:{_QUOTED}|([^\s,]*))\s*,?")
_NAME = re.compile(_QUOTED)
_BETWEEN_COMMAS = re.compile(r"""(^|,)\s*'([^"]{0,200}?)'\s*(?=[,/]|$)""")
_FORTRAN_EXPONENT = re.compile(r"(?<=[0-9.])[dD](?=[-+][0-9])")
_END = re.compile(r"0\s*,?")
_THRESHOLD = re.compile(r"THRSHZ\s*=\s*([0-9]*\.?[0-9]+(?:E[-+]?[0-9]+)?)", re.IGNORECASE)
_METERED_END = re.compile(r"^([0-9]+[\s,]+)-")


@dataclass
class Record:
    """The lines of one piece of equipment, without comments."""

    line: int
    texts: list[str]

    def fields(self, part: int = 0) -> list[str]:
        """The fields on one of its lines, followed by plenty of empty ones."""
        found = _FIELD.findall(self.texts[part]) if part < len(self.texts) else []
        return ["".join(groups).strip() for groups in found] + [""] * 20


@dataclass
class RawFile:
    header: str
    version: int
    sections: dict[str, list[Record]] = field(default_factory=dict)
    #: THRSHZ: a line with no resistance, and no more reactance than this, has zero impedance.
    zero_reactance: float = 0.0001

    def text(self, sections: dict[str, list[Record]]) -> str:
        """A file of these records, with every section named as powerio expects."""
        lines = [self.header, "", ""]
        previous = "SYSTEM-WIDE" if self.version > 33 else None
        for name in self.sections:
            if previous:
                lines.append(f"0 / END OF {previous} DATA, BEGIN {name} DATA")
            lines += [_plain(text) for record in sections.get(name, []) for text in record.texts]
            previous = name
        return "\n".join([*lines, f"0 / END OF {previous} DATA", "Q", ""])


def split(text: str, source: str) -> RawFile:
    """Sections are known by their order, which the version fixes."""
    if text.count("\n") > limits.MOST_ROWS:
        raise InputError(limits.past_limit(limits.MOST_ROWS, "rows", source))
    lines = [(n, t) for n, t in enumerate(text.split("\n"), 1) if not t.lstrip().startswith("@!")]
    while lines and not lines[0][1].strip():
        del lines[0]
    raw = _header(lines[0] if lines else (1, ""), source)
    names = [*_FIRST, *([SWITCHES] if raw.version > 33 else []), *_LATER]
    groups, has_q = _groups(lines[3:])
    first = groups[0][1]
    if raw.version > 33 and not (first and first[0][1][0].isdigit()):
        del groups[0]  # System-wide data, whose records begin with a word.
        if threshold := _THRESHOLD.search(" ".join(_plain(text) for _, text in first)):
            raw.zero_reactance = float(threshold[1])
    # Some writers of version 34 leave out the section of switches, and say so in the comment.
    after_branches = groups[len(_FIRST)][0] if len(groups) > len(_FIRST) else ""
    if raw.version > 33 and "BEGIN TRANSFORMER" in after_branches:
        groups.insert(len(_FIRST), ("", []))
    if not has_q and len(groups) <= names.index("IMPEDANCE CORRECTION"):
        last = text.rstrip().count("\n") + 1
        raise InputError(Finding("the file is cut short: it ends with no Q", source, last))
    groups += [("", [])] * len(names)
    for name, (comment, rows) in zip(names, groups, strict=False):
        named = re.search(
            r"BEGIN (BUS|LOAD|FIXED SHUNT|GENERATOR|BRANCH|TRANSFORMER) DATA", comment
        )
        if named and named[1] != name:
            message = (
                f"the {named[1]} data stands where the {name} data should: is a line 0 missing?"
            )
            raise InputError(Finding(message, source, rows[0][0] if rows else None))
        raw.sections[name] = _records(name, rows, source)
    for branch in raw.sections["BRANCH"] if raw.version > 33 else ():
        _settle_layout(branch)
    return raw


def _plain(text: str) -> str:
    """A line for powerio, which takes no apostrophe in a name and no exponent as in 5D-2."""
    if text.count("'") not in (0, 2) or '"' in text:
        text = _NAME.sub(
            lambda name: name[0][0] + name[0][1:-1].replace("'", " ") + name[0][0], text
        )
    return _FORTRAN_EXPONENT.sub("E", text)


def _data(line: str) -> str:
    """A line without its comment."""
    data = _before_comment(line)
    if data.count("'") > 2 and any("'" in bare for *_, bare in _FIELD.findall(data)):
        # In a name such as L' ANSE, only the commas around it show where it ends.
        return _before_comment(_BETWEEN_COMMAS.sub(r'\1"\2"', line))
    return data


def _before_comment(line: str) -> str:
    match = _DATA.match(line) if "/" in line else None
    return (match[0] if match else line).strip()


def _header(numbered: tuple[int, str], source: str) -> RawFile:
    line, text = numbered[0], _data(numbered[1])
    change, base, version, *_ = Record(line, [text]).fields()
    if version not in _VERSIONS:
        message = "is not the first line of a RAW file of version 32 to 35"
        raise InputError(Finding(message, source, line, value=text))
    if change not in ("0", ""):
        raise InputError(Finding("the file holds changes to a case, not a case", source, line))
    return RawFile(f"0, {base or 100}, {version}", int(version))


def _groups(lines: list[tuple[int, str]]) -> tuple[list[tuple[str, list[tuple[int, str]]]], bool]:
    """Each section's opening comment and its lines, and whether a Q ended the file."""
    groups: list[tuple[str, list[tuple[int, str]]]] = [("", [])]
    for number, line in lines:
        data = _data(line)
        if data.upper() == "Q":
            return groups, True
        if _END.fullmatch(data):
            groups.append((line.upper(), []))
        elif data:
            groups[-1][1].append((number, data))
    return groups, False


def _records(section: str, rows: list[tuple[int, str]], source: str) -> list[Record]:
    records, at = [], 0
    while at < len(rows):
        line, text = rows[at]
        size = 3 if section in ("TWO-TERMINAL DC", "VOLTAGE SOURCE CONVERTER") else 1
        if section == "TRANSFORMER":
            size = 4 if Record(line, [text]).fields()[2] in ("0", "") else 5
        if at + size > len(rows):
            raise InputError(Finding(f"this record should have {size} lines", source, line))
        if section == "BRANCH":
            text = _METERED_END.sub(r"\1", text)  # A minus sign only marks the metered end.
        record = Record(line, [text, *(more for _, more in rows[at + 1 : at + size])])
        if section == "TRANSFORMER":
            _fill_first_fields(record)
        if fault := _fault(section, record):
            raise InputError(Finding(fault, source, line))
        records.append(record)
        at += size
    return records


def _settle_layout(branch: Record) -> None:
    """Version 34 put a name before the ratings, though some writers keep to the older layout.

    powerio tells the two apart by the number of fields, yet a record may leave out its last ones.
    """
    text = branch.texts[0]
    found = [match for match in _FIELD.finditer(text) if match[0]]
    has_rating = len(found) > 6 and re.fullmatch(r"[-+0-9.eE]+", found[6][3] or "")
    if not has_rating:
        branch.texts[0] = text + "," * (_BRANCH_FIELDS + 1 - len(found))
    elif len(found) == _BRANCH_FIELDS:
        branch.texts[0] = text[: found[-2].start()]  # Without its last owner.


def _fill_first_fields(transformer: Record) -> None:
    """powerio drops an empty first field, which moves all the others. So give it its default."""
    is_in_kv = transformer.fields()[4] == "2"
    for part, text in enumerate(transformer.texts):
        if text.startswith(",") and (part == 1 or (part and not is_in_kv)):
            transformer.texts[part] = ("0.0" if part == 1 else "1.0") + text


def _fault(section: str, record: Record) -> str | None:
    """What powerio would pass over, and make up a value for."""
    if section not in (*_FIRST, SWITCHES, "TRANSFORMER", "TWO-TERMINAL DC"):
        return None
    if any(text.startswith(",") for text in record.texts):
        return "a line of this record lacks its first field"
    if "'" in _NAME.sub("", record.texts[0]):
        return "a quotation mark is unmatched"
    if section == "BRANCH" and not record.fields()[4]:
        return "this branch has no reactance X"
    if section != "TRANSFORMER":
        return None
    fields, impedances = record.fields(), record.fields(1)
    is_star = len(record.texts) == 5
    if any("'" in text for text in record.texts[1:]):
        return f"this record should have {len(record.texts)} lines"
    if not all(impedances[1 : 8 if is_star else 2 : 3]):
        return "this transformer has no reactance X"
    codes = {"CW": (4, "123"), "CZ": (5, "123"), "STAT": (11, "01234" if is_star else "01")}
    for name, (position, allowed) in codes.items():
        if fields[position] not in ("", *allowed):
            return f"{name} is {fields[position]}, which is not one of {', '.join(allowed)}"
    return None

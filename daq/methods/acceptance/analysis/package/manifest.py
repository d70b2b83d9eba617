"""What a package says about itself and about its test."""

from typing import Annotated, Any

import orjson
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from daq.core.errors import InputError
from daq.core.events import Action
from daq.methods.acceptance.analysis.bearings import Review
from daq.methods.acceptance.analysis.changes import Change

FORMAT, VERSION = "heliodaq test package", 2
"""The version rises with the contents, and with each release that corrects a method."""
MANIFEST, PLANT, STATE, RESULTS, REPORT = "manifest.json", "plant.yaml", "state.npz", "results.json", "report.html"
RAW, ROWS, FILES, MODEL, OTHER = "raw/", "rows/", "files/", "model/", "other/"
RAW_SUFFIX = ":raw"

README = """\
A sealed acceptance test. To compute it again and compare:  daq accept verify THIS_FILE.zip

report.html    the report
results.json   the results
manifest.json  the software, the test's marks and notes, what people did that bears on it, and findings
plant.yaml     the plant file as it was frozen, without secrets; files/ has the files that it names
other/         plant files from before or after the test that measure otherwise, each with the test's plan
model/         the agreed model's series, if there is one
raw/           the readings as the instruments delivered them, with quality codes (below 64 good, from 128 bad)
rows/          the same rows in standard units, with what was computed from them
state.npz      the software's state before the first row
SHA256SUMS     checksums, for sha256sum -c. The checksum of this list is the seal.

Checksums prove nothing unless you compare the seal with one that you were given in another way.
"""

_Time = Annotated[int, Field(gt=0, lt=2**62)]


class SealedPlant(BaseModel):
    """Where another plant file and the files that it names lie in the package."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    text: str
    files: dict[str, str]
    names: dict[str, str]
    """What it calls the test's tags."""


class Manifest(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    format: str = FORMAT
    version: int = VERSION
    software: str
    sealed: str
    by: str
    test: str
    system: str
    rows: tuple[_Time, _Time]
    """The period of the raw readings, in nanoseconds."""
    files: dict[str, str]
    """Where each file that the plant file names lies in the package."""
    series: dict[str, Any] | None
    series_file: str | None
    marks: list[Action]
    log: list[Action]
    actions: list[Action]
    """What the engine takes between the first and the last row."""
    changes: list[Change]
    review: Review = Field(default_factory=Review)
    """The findings need the whole history, so they are sealed as statements. What each is worth is computed again."""
    plants: dict[str, SealedPlant] = Field(default_factory=dict, max_length=2)
    """By the key of the variant that each serves."""
    standing: list[Action] = Field(default_factory=list)
    """The hand-taken readings that were in force at the first row."""

    def as_bytes(self) -> bytes:
        return orjson.dumps(dict(self), dict, option=orjson.OPT_INDENT_2)


def parse_json(content: bytes, name: str) -> Any:
    try:
        return orjson.loads(content)
    except orjson.JSONDecodeError as error:
        raise InputError(f"{name} is damaged: {error}") from None


def read_manifest(content: bytes) -> Manifest:
    data = parse_json(content, MANIFEST)
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError("this is not a test package")
    if data.get("version") not in range(1, VERSION + 1):
        raise InputError(f"the package has version {str(data.get('version'))[:20]}; this release reads 1 to {VERSION}")
    try:
        return Manifest.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{MANIFEST} is damaged: {'.'.join(map(str, first['loc']))[:100]}: {first['msg']}") from None

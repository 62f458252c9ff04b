"""What a tab may ask for."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from myodrive.errors import MyodriveError
from myodrive.records import MAX_NOTE_CHARACTERS


class _Request(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, strict=True)


class Seen(_Request):
    """The tab has shown the frame of this time, and can take the next."""

    do: Literal["seen"]
    frame_s: float


class Press(_Request):
    do: Literal["stop", "pause", "arm", "resume", "reset", "mark", "end"]


class SetLoad(_Request):
    do: Literal["load"]
    steps: int = Field(ge=-1, le=1)


class Shift(_Request):
    do: Literal["shift"]
    muscle: str = Field(pattern=r"^[\w.-]{1,64}$")
    start_steps: int = Field(ge=-1, le=1)
    stop_steps: int = Field(ge=-1, le=1)


class SetTrim(_Request):
    """An empty name means the overall trim, and 0 steps mean off."""

    do: Literal["trim"]
    muscle: str = Field(pattern=r"^[\w.-]{0,64}$")
    steps: int = Field(ge=-1, le=1)


class Keep(_Request):
    """Whether the trims and ranges go into the profile when the trial ends."""

    do: Literal["keep"]
    wanted: bool


class AddNote(_Request):
    do: Literal["note"]
    text: str = Field(max_length=MAX_NOTE_CHARACTERS, pattern=r"^[^\x00]*$")


class Calibrate(_Request):
    do: Literal["calibrate"]
    participant: str = Field(max_length=64)
    ceiling_ma: float | None


Request = Seen | Press | SetLoad | Shift | SetTrim | Keep | AddNote | Calibrate
_PARSER: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="do")])


def parse_request(text: str) -> Request:
    try:
        return _PARSER.validate_json(text)
    except ValidationError as failure:
        error = failure.errors()[0]
        where = " ".join(map(str, error["loc"])) or "the request"
        raise MyodriveError(f"{where}: {error['msg']}"[:200]) from failure

"""Which of a file's columns or properties were read, and what to say of the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from searisk.readers.reading import Reading
from searisk.readers.vocabulary import describe_header, likely_field
from searisk.warehouse.errors import RefusedFileError

_MOST_NAMED = 12
# Fields that few files have, because others say the same.
_STAND_INS = (
    "date", "ship_id", "cog_sin", "cog_cos", "station_class", "message_type", "category", "year", "position",
    "elevation_m", "feature_name",
)  # fmt: skip


@dataclass(frozen=True)
class Columns:
    header: Sequence[str]
    positions: dict[str, int]
    fields: Sequence[str]
    """Those that were looked for."""

    def __contains__(self, field: str) -> bool:
        return field in self.positions

    def require(self, *needs: Sequence[str], remedy: str = "") -> None:
        """Refuse the file unless it has one of the fields of each need."""
        if lacking := [" or ".join(need) for need in needs if not any(field in self for field in need)]:
            raise RefusedFileError(
                f"it has no column for {', '.join(lacking)} ({describe_header(self.header)})"
                + "".join(f". `{name}` may be {field}" for name, field in self._likely.items())
                + remedy
            )

    def unread_columns(self) -> list[str]:
        return [name for at, name in enumerate(self.header) if name and at not in self.positions.values()]

    def accounted_for(self, reading: Reading) -> Reading:
        """With the columns read and not read. One that looks like a missing field is a warning."""
        likely = self._likely
        unread = sorted(self.unread_columns(), key=lambda name: name not in likely)
        named = [f"`{name[:40]}`" + (f" (is it {likely[name]}?)" if name in likely else "") for name in unread]
        listed = ", ".join(named[:_MOST_NAMED]) + f" and {len(named) - _MOST_NAMED} more" * (len(named) > _MOST_NAMED)
        about = {"columns": self.describe_mapping()} | ({"not read": listed} if named else {})
        is_loss = likely or (named and self.fields[:2] == ("mmsi", "imo") and "ice_class" not in self)
        return replace(reading, about=about | reading.about).warned(
            is_loss and f"these columns were not read: {listed}"
        )

    @property
    def _likely(self) -> dict[str, str]:
        missing = [field for field in self.fields if field not in self and field not in _STAND_INS]
        present = [field for field in self.fields if field in self]
        guesses = {name: likely_field(name, (*present, *missing)) for name in self.unread_columns()}
        return {name: field for name, field in guesses.items() if field in missing}

    def describe_mapping(self) -> str:
        return ", ".join(
            f"{field.removeprefix('feature_')} from `{self.header[at]}`" for field, at in self.positions.items()
        )

"""Ship types, length classes and default sizes."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl

TYPE_TABLE: dict[str, Any] = tomllib.loads(Path(__file__).with_name("ship_types.toml").read_text("utf-8"))
SHIP_TYPES: tuple[str, ...] = tuple(TYPE_TABLE["ship_types"])


def type_named(text: str | None) -> str | None:
    """The type that a register's words or AIS code stand for, if they are known."""
    if text and (code := re.fullmatch(r"\s*(\d\d)(\.0)?\s*", text)):
        return _types_by_code().get(int(code[1]))
    return _types_by_word().get(_letters(text))


def classify_ships(vessels: pl.DataFrame) -> pl.DataFrame:
    """From rows of `vessels`: each ship's type and size. The register outranks AIS, and defaults fill the rest."""
    stated = vessels["ship_type"].drop_nulls().unique().to_list()
    passenger = TYPE_TABLE["ship_types"]["passenger_ship"]
    is_ropax = dict.fromkeys(passenger["ropax_words"], True) | dict.fromkeys(passenger["not_ropax_words"], False)
    default_m = {name: float(kind["default_length_m"]) for name, kind in TYPE_TABLE["ship_types"].items()}
    slenderness = TYPE_TABLE["sizes"]["length_per_breadth"]
    length, breadth, words = pl.col("length_m"), pl.col("breadth_m"), pl.col("ship_type")
    named = words.replace_strict({text: type_named(text) for text in stated}, default=None, return_dtype=pl.String)
    ship_type = pl.coalesce(
        named,
        pl.col("ais_ship_type").replace_strict(_types_by_code(), default="other_ship", return_dtype=pl.String),
        pl.lit("other_ship"),
    )
    known_length = pl.coalesce(length, breadth * slenderness, ship_type.replace_strict(default_m))
    return vessels.select(
        "ship_id",
        "dwt",
        ship_type=ship_type,
        length_class=length_class(known_length),
        length_m=known_length,
        breadth_m=pl.coalesce(breadth, known_length / slenderness),
        unknown_type=named.is_null() & (pl.col("ais_ship_type").fill_null(0) == 0),
        default_size=length.is_null() | breadth.is_null(),
        stated_ropax=words.replace_strict(
            {text: is_ropax.get(_letters(text)) for text in stated}, default=None, return_dtype=pl.Boolean
        ),
    )


def length_class(length_m: pl.Expr) -> pl.Expr:
    """Such as `75-100`; a class includes its lower bound."""
    step_m = TYPE_TABLE["sizes"]["length_class_m"]
    lower_m = (length_m // step_m).cast(pl.Int64) * step_m
    return pl.format("{}-{}", lower_m, lower_m + step_m)


def _letters(text: str | None) -> str:
    return re.sub("[^a-z]", "", (text or "").lower())


@cache
def _types_by_code() -> dict[int, str]:
    return {
        code: name
        for name, kind in TYPE_TABLE["ship_types"].items()
        for first, last in kind.get("ais_codes", ())
        for code in range(first, last + 1)
    }


@cache
def _types_by_word() -> dict[str, str]:
    return {
        _letters(word): name
        for name, kind in TYPE_TABLE["ship_types"].items()
        for word in (name, *(word for key in kind if key.endswith("words") for word in kind[key]))
    }

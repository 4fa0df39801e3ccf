"""Ship types, length classes and default sizes."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl

TYPE_TABLE: dict[str, Any] = tomllib.loads(Path(__file__).with_name("ship_types.toml").read_text("utf-8"))
SHIP_TYPES: tuple[str, ...] = tuple(TYPE_TABLE["ship_types"])
KINDS = ("merchant", "ferry", "tug_or_tow", "fishing", "small_craft", "other")
SORTS: dict[str, dict[str, Any]] = TYPE_TABLE["ship_types"] | TYPE_TABLE["special"]
"""The types and the special cases among them. Each has a kind, and a guess at its size."""


def type_named(text: str | None) -> str | None:
    """The type that a register's words or AIS code stand for, if they are known."""
    if text and (code := re.fullmatch(r"\s*(\d\d)(\.0)?\s*", text)):
        return _types_by_code().get(int(code[1]))
    return _types_by_word().get(_letters(text))


def classify_ships(vessels: pl.DataFrame, *, sizes_by_type: bool = False) -> pl.DataFrame:
    """From rows of `vessels`: each ship's type, kind and size. The register outranks AIS, and guesses fill the rest.

    With `sizes_by_type`, a guess goes by the type alone, as in IWRAP.
    """
    stated = vessels["ship_type"].drop_nulls().unique().to_list()
    passenger = TYPE_TABLE["ship_types"]["passenger_ship"]
    is_ropax = dict.fromkeys(passenger["ropax_words"], True) | dict.fromkeys(passenger["not_ropax_words"], False)
    default_m = {name: float(kind["default_length_m"]) for name, kind in SORTS.items()}
    slenderness = TYPE_TABLE["sizes"]["length_per_breadth"]
    length, breadth, words = pl.col("length_m"), pl.col("breadth_m"), pl.col("ship_type")
    named = words.replace_strict({text: type_named(text) for text in stated}, default=None, return_dtype=pl.String)
    ship_type = pl.coalesce(
        named,
        pl.col("ais_ship_type").replace_strict(_types_by_code(), default="other_ship", return_dtype=pl.String),
        pl.lit("other_ship"),
    )
    letters = words.replace_strict({text: _letters(text) for text in stated}, default=None, return_dtype=pl.String)
    stated_ropax = letters.replace_strict(is_ropax, default=None, return_dtype=pl.Boolean)
    is_cruising = named.is_null() & pl.col("ais_ship_type").is_in(passenger["not_ropax_codes"])
    stated_ropax = pl.when(is_cruising).then(False).otherwise(stated_ropax)
    sort = _sort(ship_type, letters, stated_ropax)
    guess = pl.when(length.is_null() & breadth.is_null()).then(ship_type if sizes_by_type else sort)
    known_length = pl.coalesce(length, breadth * slenderness, guess.replace_strict(default_m, default=None))
    kind = sort.replace_strict({name: one["kind"] for name, one in SORTS.items()})
    return vessels.select(
        "ship_id",
        "dwt",
        ship_type=ship_type,
        kind=pl.when(stated_ropax.not_()).then(pl.lit("merchant")).otherwise(kind),
        size_guess=guess,
        length_class=length_class(known_length),
        length_m=known_length,
        breadth_m=pl.coalesce(breadth, known_length / slenderness),
        unknown_type=named.is_null() & (pl.col("ais_ship_type").fill_null(0) == 0),
        default_size=length.is_null() | breadth.is_null(),
        stated_ropax=stated_ropax,
    )


def _sort(ship_type: pl.Expr, letters: pl.Expr, stated_ropax: pl.Expr) -> pl.Expr:
    """One of SORTS."""
    sizes = TYPE_TABLE["sizes"]
    code = pl.coalesce(pl.col("ship_type").cast(pl.Float64, strict=False).cast(pl.Int64, strict=False), "ais_ship_type")
    is_local = (ship_type == "passenger_ship") & stated_ropax.is_null() & (pl.col("extent_nm") < sizes["local_nm"])
    holds = {
        name: (ship_type == "support_ship") & (letters.is_in(one["words"]) | code.is_in(one["ais_codes"]))
        for name, one in TYPE_TABLE["special"].items()
        if "words" in one
    }
    holds["fast_craft"] = is_local & (pl.col("cruising_kn") >= sizes["fast_kn"])
    holds["launch"] = is_local & pl.col("imo").is_null()
    return pl.coalesce(*(pl.when(one).then(pl.lit(name)) for name, one in holds.items()), ship_type)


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

"""The uncertainty rating of Flage and Aven (2009), as Basnet et al. (2023) and Xu and Kim (2024) use it."""

from collections.abc import Collection

RATINGS = ("low", "medium", "high")


def overall_uncertainty(ratings: Collection[str]) -> str:
    """High if any aspect is, and low only if all are."""
    return max(ratings, key=RATINGS.index)

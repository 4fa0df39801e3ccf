"""Five routes in the Kara Sea, drawn for the demo. They are not the paper's, and not for navigation."""

from typing import Any

from searisk.simulate.lanes import lines_geojson

_KARA_GATE, _CAPE_ZHELANIYA = [(70.5, 58.3), (71.0, 60.5)], [(77.2, 69.5)]
_OFF_YAMAL, _VILKITSKY = [(73.2, 67.5), (73.85, 70.3)], [(77.4, 94.0), (77.6, 100.0), (77.95, 103.5)]
_GULF_OF_OB = [(73.75, 72.9), (72.9, 73.6)]
ROUTES = {
    "Kara Gate to the Gulf of Ob": [*_KARA_GATE, *_OFF_YAMAL, *_GULF_OF_OB],
    "Kara Gate to Dikson": [*_KARA_GATE, *_OFF_YAMAL, (74.0, 77.0), (73.7, 79.2)],
    "Kara Gate to Vilkitsky Strait": [*_KARA_GATE, *_OFF_YAMAL, (75.6, 78.5), (76.6, 87.0), *_VILKITSKY],
    "Cape Zhelaniya to the Gulf of Ob": [*_CAPE_ZHELANIYA, (76.4, 71.5), *_GULF_OF_OB],
    "Cape Zhelaniya to Vilkitsky Strait": [*_CAPE_ZHELANIYA, (77.2, 78.0), (76.6, 87.0), *_VILKITSKY],
}


def routes_geojson() -> dict[str, Any]:
    return lines_geojson({name: (points, {}) for name, points in ROUTES.items()})

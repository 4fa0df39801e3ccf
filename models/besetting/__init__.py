"""Besetting in ice (Vanhatalo et al. 2021, doi:10.1016/j.coldregions.2021.103238)."""

from searisk.models.besetting.fit import BesettingFit, fit_besetting
from searisk.models.besetting.ice_classes import polar_ship_category

__all__ = ["BesettingFit", "fit_besetting", "polar_ship_category"]

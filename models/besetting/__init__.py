"""Besetting in ice (Vanhatalo et al. 2021, doi:10.1016/j.coldregions.2021.103238)."""

from searisk.models.besetting.by_ice_class import IceClassFit, fit_by_ice_class
from searisk.models.besetting.fit import BesettingFit, fit_besetting
from searisk.models.besetting.ice_classes import polar_ship_category

__all__ = ["BesettingFit", "IceClassFit", "fit_besetting", "fit_by_ice_class", "polar_ship_category"]

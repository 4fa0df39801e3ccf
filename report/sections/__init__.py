"""The sections of the report, in their order."""

from searisk.report.sections import besetting, collision, coverage, escorts, ice, network, pilotage, ropax, routes

SECTIONS = tuple(
    module.SECTION for module in (coverage, collision, network, ropax, ice, besetting, routes, escorts, pilotage)
)

"""Gives each kind of movement one colour, so that a page's diagram and its charts agree."""

from wfopt._organization.paths import PROMOTION, REDEPLOYMENT

FLOW_COLOURS = {
    "hires": "#3fa796",
    "floater_hires": "#6b5ca5",
    PROMOTION: "#1f5a94",
    REDEPLOYMENT: "#d98612",
    "leavers": "#8b93a1",
    "layoffs": "#b4436c",
}

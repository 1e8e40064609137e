"""The studies' entry in the registry."""

from swarmeng.registry import Kind

from .result import StudyResult
from .solve import solve
from .spec.scenario import StudyScenario

STUDY = Kind(
    spec=StudyScenario,
    solve=solve,
    result=StudyResult,
    present="swarmeng.studies.present.report:present",
    exports="swarmeng.studies.present.exports:exports",
    compare="swarmeng.studies.present.compare:profile",
)

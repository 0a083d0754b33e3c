"""The paper's simulation studies, and the small worked cases that the lessons draw on."""

from hth_core.studies.catalogue import StudyResult, run_study

__all__ = ["StudyResult", "run_study"]

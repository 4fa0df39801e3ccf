"""What a subject needs to declare its stages and to compute them."""

from searisk.assets.machinery.derived import DerivedStage, Output, read_study
from searisk.assets.machinery.given import Given
from searisk.assets.machinery.notes import info, skipped, some_of, warning
from searisk.assets.machinery.reads import WHOLE_STUDY, Excerpt, Facts, Setting, Tables, section
from searisk.assets.machinery.stage import Check, Stage

__all__ = [
    "WHOLE_STUDY", "Check", "DerivedStage", "Excerpt", "Facts", "Given", "Output", "Setting", "Stage", "Tables", "info",
    "read_study", "section", "skipped", "some_of", "warning",
]  # fmt: skip

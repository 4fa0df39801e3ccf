"""The study that the assets work on."""

from pathlib import Path

import dagster as dg

from searisk.warehouse.study import Study, open_study


class StudyResource(dg.ConfigurableResource[Study]):
    """A study folder. Its settings are read anew for each run."""

    folder: str

    def create_resource(self, context: dg.InitResourceContext) -> Study:
        return open_study(Path(self.folder))

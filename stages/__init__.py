"""The pipeline's stages: what each depends on, whether it is stale, and how it is computed.

Nothing here imports Dagster, and heavy libraries are imported only when there is work to do, so that finding
a study up to date is quick.
"""

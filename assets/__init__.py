"""The pipeline, with a folder for each subject.

A subject's `stages.py` declares its stages: what each reads and when it is stale. It imports no heavy library, so
that finding a study up to date is quick. The computation that a stage names is loaded only when there is work.
"""

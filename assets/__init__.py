"""The pipeline: a folder for each subject, and `machinery`, which runs them.

A subject's `stages.py` declares its stages and what each reads. It imports no heavy library, so that finding a study
up to date is quick. The computation that a stage names is loaded only when there is work.
"""

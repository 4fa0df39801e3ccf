"""The sections of the report: for each, its findings and its charts."""

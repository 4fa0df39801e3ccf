# The Dagster instance of a study. searisk copies this file to <study>/store/dagster/ when there is none;
# edit that copy to change one study.
telemetry:
  enabled: false

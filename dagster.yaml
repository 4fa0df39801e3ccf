# The Dagster instance of a study. searisk copies this file to <study>/store/dagster/ when there is none;
# edit that copy to change one study.
telemetry:
  enabled: false
# The sensor ticks all day; only the ticks that started a run are worth keeping.
retention:
  sensor:
    purge_after_days:
      skipped: 2
      failure: 30

"""The settings of a study: typed, validated once and passed on as values."""

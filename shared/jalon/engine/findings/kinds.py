"""The kinds of finding that are listed first, in the field and in the office."""

# The other kinds of finding say that a check is lacking, not that one has failed.
FAILED_CHECKS = frozenset(
    {
        "conflict",
        "constructed-differs",
        "control-replaced",
        "determinations-disagree",
        "height-mismatch",
        "line-mismatch",
        "name-clash",
        "orientation-mismatch",
        "outside-grid",
        "own-station",
        "suspect-control",
        "tape-failed",
        "traverse-misclosure",
        "turned-setup",
        "unread-event",
    }
)

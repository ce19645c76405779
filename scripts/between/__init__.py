"""The measurements of `scripts/study.py`: how right the answers between anchors are."""

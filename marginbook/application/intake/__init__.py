"""Recording facts, in five steps: reading, checking, matching, recording and amending.

`importing` runs them. An import writes as it goes, and any fault rolls all of it back.
"""

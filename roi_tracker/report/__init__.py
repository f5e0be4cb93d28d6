"""HTML pages that open from disk: each is one file, with its style, script and pictures inside.

`page`, `plots` and `wording` are general, and load no video library. `clip` and `index` are the pages of a
result and of a batch.
"""

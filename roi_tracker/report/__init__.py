"""HTML pages that open from disk: each is one file, with its style, script and pictures inside.

`clip` is a result's page. `page`, `plots` and `wording` are general, and load no video library.
"""

"""Spatiotemporal k-means: arrays in, arrays out. Knows nothing of video or torch.

`estimator` validates and follows scikit-learn's conventions; `solver`, `steps` and `seeding` compute
Phase 1; `phase2` finds the long-term groups; `moving` runs both on moving objects, with the help of
`trajectories`. Nothing is imported here, because scikit-learn takes longer to load than a short video
takes to track.
"""

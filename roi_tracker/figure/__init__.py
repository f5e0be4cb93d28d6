"""Subject or scenery: from cues and cells to masks of the figure."""

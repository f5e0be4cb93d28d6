"""`roi-track-review`: a local server over the Python interface, and its page in `page/`."""

"""What the review page's benchmark, picture and tests share: made-up results, and a browser."""

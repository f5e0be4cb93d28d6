"""The numbers of a study, from arrays to tables. docs/measures.md defines each of them."""

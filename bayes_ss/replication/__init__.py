"""The four papers recomputed, with each printed figure beside ours."""

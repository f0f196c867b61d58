"""The tables and data figures of Kolbe et al. 2022, made again. See docs/paper.md."""

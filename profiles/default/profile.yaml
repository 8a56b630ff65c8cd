# Snakemake loads this by itself, unless --workflow-profile names another.
rerun-incomplete: true
scheduler: greedy

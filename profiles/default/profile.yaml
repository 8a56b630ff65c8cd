# Snakemake loads this by itself, unless --workflow-profile names another.
scheduler: greedy
keep-going: true
max-checksum-file-size: 1GB # so that a copy, which has new dates, runs nothing
# A job writes whole files, and its record says whether they hold. The run locks its own results folder.
ignore-incomplete: true
nolock: true
# Thousandths of this machine's cores and of its GPUs.
resources:
  cpu_share: 1000
  gpu_share: 1000
